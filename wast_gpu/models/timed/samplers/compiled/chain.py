"""One chain's arrays, and their exchange with a State.

model, tuning   what no sweep changes; the chains share them
state           what a sweep samples
traits, rows    the first `count` are the table's traits, and then those that a recording rule rejected
edges, graph    the state's edges in numbered slots
fit             the scores and floors that follow from the state
move_counts           the counts of a MoveCounts

The other members are scratch space, which `scratch` lays out. None of it outlives a move.
"""

import numpy as np

from wast_gpu.base.pairs import pack, square
from wast_gpu.base.recording import fewest_ones
from wast_gpu.compiled.bundle import Bundle, address_of
from wast_gpu.compiled.lanes import WIDTH, padded
from wast_gpu.data.table import ABSENT, LOST, NEVER, PRESENT
from wast_gpu.models.timed.kernels.compiled import layout
from wast_gpu.models.timed.kernels.compiled.score import score_batch
from wast_gpu.models.timed.problem import Problem
from wast_gpu.models.timed.samplers.compiled.scratch import new_scratch, new_walkers
from wast_gpu.models.timed.samplers.engine import (
    GEOGRAPHY,
    NUMBERS,
    SHARES,
    MoveCounts,
    fields_of,
    numbers_of,
)
from wast_gpu.models.timed.samplers.tuning import Tuning, most_bridges
from wast_gpu.models.timed.state import State
from wast_gpu.network.floor import log_parallel


def _room(values: np.ndarray, size: int, dtype: type | np.dtype) -> np.ndarray:
    room: np.ndarray = np.zeros((size, *values.shape[1:]), dtype)
    room[: len(values)] = values
    return room


def new_model(problem: Problem) -> Bundle:
    nodes, priors = problem.nodes, problem.priors
    return Bundle(
        **{name: getattr(problem, name) for name in ("traits", "nodes", "pairs")},
        kinds=len(problem.kinds),
        ends=problem.ends.T,
        pair=square(np.arange(problem.pairs)),
        theta=problem.thetas,
        remoteness=np.zeros(problem.pairs) if problem.distance is None else problem.distance - 1.0,
        length_scale=float(problem.length_max or problem.length_mean),
        bounded=problem.length_max is not None,
        **{f"{name}_mean": float(getattr(problem, f"{name}_mean")) for name in ("mu", "nu", "horizon")},
        geography_mean=[float(getattr(priors.get(name), "mean", np.nan)) for name in GEOGRAPHY],
        share_priors=[float(problem.share_priors[name]) for name in SHARES],
        infer_share=[name in priors for name in SHARES],
        infer_horizon="horizon" in priors,
        least_horizon=float(problem.dated),
        least_ones=fewest_ones(problem.recording),
        all_ones=problem.recording.all_ones,
        age=problem.age.astype(float),
        scatter=np.exp(log_parallel(np.tri(nodes + 1, nodes, -1, np.uint8))),  # g by the number of ones
    )


def tuning_arrays(problem: Problem, tuning: Tuning) -> dict[str, np.ndarray]:
    """Those that the moves read, in shapes that never change. A spare bridge has no chance."""
    arrays = {name: x for name, x in tuning.arrays().items() if name not in ("schedule", "walk")}
    bridges = [name for name in arrays if name.startswith("bridge")]
    return arrays | {name: _room(arrays[name], most_bridges(problem), arrays[name].dtype) for name in bridges}


def _new_traits(problem: Problem, size: int) -> Bundle:
    cells = problem.cells
    arrived, scatter = (cells == PRESENT) | (cells == LOST), np.exp(log_parallel(cells))
    # One past the nodes stands for a row that cannot be inherited.
    zeros = np.where((cells == NEVER).any(1), problem.nodes + 1, np.isin(cells, (ABSENT, LOST)).sum(1))
    return Bundle(
        kind=_room(problem.kind, size, np.uint32),
        members=_room(np.argsort(~arrived, axis=1, kind="stable"), size, np.uint16),
        size=_room(arrived.sum(1), size, np.uint32),
        ones=_room((cells == PRESENT).sum(1), size, np.uint32),
        zeros=_room(zeros, size, np.uint32),
        scatter=_room(scatter, size, float),
        guess=_room(scatter, size, float),
    )


def new_chain(problem: Problem, model: Bundle, tuning: Bundle, key: int, precision: str, room: int) -> Bundle:
    """room: for the rows that a recording rule rejects."""
    pairs, kinds, size = problem.pairs, len(problem.kinds), padded(problem.traits + room)
    size += WIDTH * (size % 256 == 0)  # or every node's arrivals would fall in the same cache set
    rows, graph = layout.new_rows(problem.nodes, size, precision), layout.new_graph(pairs, precision)
    rows.cells[..., : problem.traits] = layout.cell_planes(problem.cells)
    latent, scratch = new_walkers(problem, size), new_scratch(problem, rows, graph)
    latent.trait = np.arange(size)
    sizes = pairs, kinds, kinds, kinds, len(SHARES), len(GEOGRAPHY)
    return Bundle(
        key=np.int64(key),
        heat=1.0,
        kernel=address_of(score_batch, scratch["new"]),
        model=model,
        tuning=tuning,
        state=Bundle(**dict(zip(NUMBERS, map(np.zeros, sizes), strict=True)), latent=latent),
        count=problem.traits,
        traits=_new_traits(problem, size),
        rows=rows,
        edges=Bundle(slot=np.full(pairs, -1), pair=np.full(pairs, -1), strength=np.zeros((pairs, kinds))),
        graph=graph,
        fit=Bundle(
            arrival=np.zeros((problem.nodes, size), precision),
            score=np.zeros(size),
            floor=np.zeros(size),
            weight=1.0,
            stale=True,
        ),
        move_counts=Bundle(**MoveCounts.empty(problem, bridges=most_bridges(problem)).arrays()),
        **scratch,
    )


def load_chain(chain: Bundle, state: State) -> None:
    """state: ()."""
    for name, values in numbers_of(state).items():
        setattr(chain.state, name, values)
    edges = np.flatnonzero(np.isfinite(state.length))
    slots, traits = np.arange(len(edges)), len(state.source)
    chain.edges.slot = chain.edges.pair = -1
    chain.edges.slot[edges], chain.edges.pair[slots] = slots, edges
    chain.graph.count, chain.graph.words = len(edges), layout.words(len(edges))
    chain.graph.order[slots], chain.graph.ends[slots] = slots, chain.model.ends[edges]
    opened = state.pattern[:, edges >> 3] >> (edges & 7).astype(np.uint8) & 1
    chain.state.latent.pattern[: layout.words(len(edges)), :traits] = layout.to_words(opened)
    chain.state.latent.source[:traits] = state.source


def chain_state(problem: Problem, chain: Bundle) -> State:
    """()."""
    latent, slot, words = chain.state.latent, chain.edges.slot, int(chain.graph.words)
    by_slot = layout.from_words(latent.pattern[:words, : problem.traits], 32 * words)
    opened = np.zeros((problem.traits, problem.pairs), bool)
    opened[:, slot >= 0] = by_slot[:, slot[slot >= 0]]
    numbers = fields_of(problem, np.concatenate([getattr(chain.state, name) for name in NUMBERS]))
    return State(**numbers, pattern=pack(opened), source=latent.source[: problem.traits].astype(np.int32))
