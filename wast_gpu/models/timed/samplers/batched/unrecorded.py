"""The rows that a recording rule rejected, as latent data that make 1 / P(recorded) exact.

For each of the table's rows, traits are simulated until one would have been recorded through that
row's known cells. The rejected ones join the sweep, whole, as ordinary traits. Their number varies, so
they are drawn on the host.
"""

from dataclasses import replace

import numpy as np
import torch
from torch import Tensor

from wast_gpu.base.redraw import rejected
from wast_gpu.data.table import UNKNOWN
from wast_gpu.models.timed.problem import Problem
from wast_gpu.models.timed.samplers.batched.chains import Chains, to_host
from wast_gpu.models.timed.samplers.batched.rows import MULTIPLE, Rows
from wast_gpu.models.timed.samplers.engine import UNRECORDED_ROOM, most_rejected
from wast_gpu.models.timed.simulate import draw_traits
from wast_gpu.models.timed.state import Parameters


def _rejected(
    problem: Problem, table: np.ndarray, parameters: Parameters, rng: np.random.Generator
) -> list[np.ndarray] | None:
    """One chain's rejected cells, kinds, packed patterns and sources. None if they overflow their room."""
    room = most_rejected(problem, UNRECORDED_ROOM[1])

    def draw(rows: np.ndarray) -> tuple[np.ndarray, ...]:
        traits = draw_traits(problem, parameters, rng, problem.kind[rows])
        return traits.cells, problem.kind[rows], traits.pattern, traits.source

    return rejected(problem.recording, draw, table == UNKNOWN, room)


def join_unrecorded(chains: Chains, tables: np.ndarray, keys: Tensor) -> Tensor:
    """Seats the rejected rows after the table's. Returns (chain, 1) whether they found no room.

    tables: (chain or 1, trait, node). keys: (chain, 1).
    """
    problem, state, count = chains.problem, chains.state(), chains.count
    if not chains.mixture:
        state = replace(state, parallel=np.zeros(count), inherited=np.zeros(count))
    tables = np.broadcast_to(tables, (count, *tables.shape[1:]))
    found = [
        _rejected(problem, tables[chain], state[chain], np.random.default_rng(key))
        for chain, key in enumerate(to_host(keys).view(np.uint64))
    ]
    sizes = problem.traits + np.array([len(parts[0]) if parts else 0 for parts in found])
    # Every sweep then runs one and the same machine code, which is what the guard has tried.
    padded = -(-sizes.max() // MULTIPLE) * MULTIPLE
    real = np.arange(padded) < sizes[:, None]

    def joined(index: int, own: np.ndarray) -> np.ndarray:
        """The padding repeats the first row, which is as good as any."""
        whole = own[:, :1].repeat(padded, 1)
        whole[:, : problem.traits] = own
        for chain, parts in enumerate(found):
            if parts:
                whole[chain, problem.traits : sizes[chain]] = parts[index]
        return whole

    owns = (tables, np.tile(problem.kind, (count, 1)), state.pattern, state.source.astype(np.int64))
    cells, kind, pattern, source = (joined(index, own) for index, own in enumerate(owns))
    opened = replace(state, pattern=pattern).opened()
    rows = Rows(problem, cells, kind, count, chains.device, real)
    chains.seat(rows, *(torch.from_numpy(array).to(chains.device) for array in (opened, source)))
    return torch.tensor([[parts is None] for parts in found]).to(chains.device)
