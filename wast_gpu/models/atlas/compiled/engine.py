"""The Engine for a CPU. Each chain has a thread, and any threads that are left share out its blocks."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import fields

import numpy as np

from wast_gpu.compiled.bundle import Bundle
from wast_gpu.compiled.jit import entry
from wast_gpu.compiled.lanes import padded
from wast_gpu.compiled.random import fold
from wast_gpu.models.atlas.compiled.bits import PARTS
from wast_gpu.models.atlas.compiled.classes import update_classes
from wast_gpu.models.atlas.compiled.edges import update_edges
from wast_gpu.models.atlas.compiled.nodes import OFFER_TERMS, update_nodes
from wast_gpu.models.atlas.compiled.numbers import prepare, update_numbers
from wast_gpu.models.atlas.compiled.pieces import update_pieces
from wast_gpu.models.atlas.compiled.rates import TERMS
from wast_gpu.models.atlas.compiled.search import update_bridges
from wast_gpu.models.atlas.compiled.shift import shift_classes
from wast_gpu.models.atlas.plan import (
    BLOCK,
    STRONGEST,
    WEAKEST,
    WORD,
    Move,
    Plan,
    ascending,
    class_power,
    legs_row,
    pack,
    partners,
    unpack,
)
from wast_gpu.models.atlas.problem import CLASSES, MISSED, SOURCES, STRAY
from wast_gpu.models.atlas.state import Chains, Draws, Parameters
from wast_gpu.models.atlas.windows import RING, Colouring, links_of, tour

_PARAMETERS = [field.name for field in fields(Parameters)]
_IN_BLOCKS = {
    Move.CLASSES: update_classes,
    Move.BRIDGES: update_bridges,
    Move.NODES: update_nodes,
    Move.PIECES: update_pieces,
}


@entry
def _stage_key(chain: int, sweep: int, stage: int) -> int:
    return fold(fold(chain, sweep), stage)


class CompiledEngine:
    """See `sampler.Engine`."""

    def __init__(self, plan: Plan, keys: np.ndarray, threads: int = 1) -> None:
        self.plan, self.keys = plan, keys.tolist()
        shared = _plan_bundle(plan)
        self.chains = [_chain_bundle(plan, shared) for _ in keys]
        self.stages = plan.stages
        self._all = _visited(plan.edges, np.ones(plan.problem.edges, bool))
        self.favour(np.zeros(plan.problem.edges, bool))
        self._over_chains = ThreadPoolExecutor(threads).map if threads > 1 else map
        spare = threads > len(keys) and plan.blocks > 1
        self._over_blocks = ThreadPoolExecutor(threads).map if spare else map

    def load(self, chains: Chains) -> None:
        traits, edges = self.plan.problem.traits, self.plan.problem.edges
        for index, chain in enumerate(self.chains):
            own = chains[index]
            for name in _PARAMETERS:
                setattr(chain, name, getattr(own, name))
            chain.strength = own.strength_by_class().T.clip(WEAKEST, STRONGEST)
            chain.reach = _in_blocks(own.reach)
            chain.source = _in_blocks(own.source)
            chain.rows[:, :edges] = _in_blocks(own.opened)
            chain.members = _in_blocks(pack(own.grade == np.arange(CLASSES)[:, None]))
            chain.grade.flat[:traits] = own.grade
            chain.extent.flat[:traits] = unpack(own.reach, traits).sum(0)

    def read(self) -> Chains:
        problem, words = self.plan.problem, self.plan.ones.shape[1]
        return Chains(
            **{name: np.array([getattr(chain, name) for chain in self.chains]) for name in _PARAMETERS},
            grade=np.array([chain.grade.ravel()[: problem.traits] for chain in self.chains], np.int8),
            reach=np.array([_in_words(chain.reach, words) for chain in self.chains]),
            source=np.array([_in_words(chain.source, words) for chain in self.chains]),
            opened=np.array([_in_words(chain.rows[:, : problem.edges], words) for chain in self.chains]),
        )

    def favour(self, slow: np.ndarray) -> None:
        self._slow = _visited(self.plan.edges, slow)

    def run(self, first: int, sweeps: int, early: int = 0) -> Draws:
        shapes = {field.name: getattr(self.chains[0], field.name).shape for field in fields(Draws)}
        draws = {name: np.empty((len(self.chains), sweeps, *shape)) for name, shape in shapes.items()}

        def work(index: int) -> None:
            chain = self.chains[index]
            for done, sweep in enumerate(range(first, first + sweeps)):
                chain.partner = partners(sweep)
                chain.legs = self.plan.legs[legs_row(sweep, early)]
                chain.power = class_power(sweep, early)
                for stage, move in self.stages:
                    self.make(move, chain, sweep, _stage_key(self.keys[index], sweep, stage))
                for name, values in draws.items():
                    values[index, done] = getattr(chain, name)

        list(self._over_chains(work, range(len(self.chains))))
        return Draws(**draws)

    def make(self, move: Move, chain: Bundle, sweep: int, key: int) -> None:
        match move:
            case Move.PREPARE:
                prepare(chain, ascending(sweep), key)
            case Move.SHIFT:
                shift_classes(chain, key)
            case Move.EDGES:
                update_edges(chain, self._all, key)
            case Move.SLOW_EDGES:
                update_edges(chain, self._slow, key)
            case Move.NUMBERS:
                update_numbers(chain, key)
            case _:
                list(
                    self._over_blocks(
                        lambda block: _IN_BLOCKS[move](chain, block, key), range(self.plan.blocks)
                    )
                )

    def collect(self) -> np.ndarray:
        counts = np.zeros((2, 2), np.int64)
        for chain in self.chains:
            counts += chain.rate_moves, chain.class_moves.sum(0)
            chain.rate_moves = chain.class_moves = 0
        return counts


def _visited(edges: Colouring, wanted: np.ndarray) -> Bundle:
    turns = np.flatnonzero(wanted[edges.item])
    return Bundle(turns=turns, starts=np.searchsorted(turns, edges.starts))


def _in_blocks(words: np.ndarray) -> np.ndarray:
    """(block, row, part) int64 from (row, word) int32."""
    filled = np.pad(words, ((0, 0), (0, -words.shape[1] % (BLOCK // WORD))))
    return np.ascontiguousarray(filled).view(np.int64).reshape(len(words), -1, PARTS).swapaxes(0, 1).copy()


def _in_words(blocks: np.ndarray, words: int) -> np.ndarray:
    return blocks.swapaxes(0, 1).copy().reshape(blocks.shape[1], -1).view(np.int32)[:, :words]


def _unsigned(indices: np.ndarray) -> np.ndarray:
    """Numba checks a signed index for being negative at each use, and short ones leave more of the cache."""
    return np.ascontiguousarray(indices, np.uint16 if indices.max(initial=0) < 2**16 else np.uint32)


def _colouring_bundle(colouring: Colouring) -> Bundle:
    indices = {name: _unsigned(getattr(colouring, name)) for name in ("item", "gates", "joined")}
    return Bundle(**vars(colouring) | indices)


def _plan_bundle(plan: Plan) -> Bundle:
    problem = plan.problem
    return Bundle(
        traits=problem.traits,
        ends=_unsigned(problem.ends.T),
        remoteness=problem.remoteness,
        spread=float(problem.spread),
        sources_mean=SOURCES.mean,
        missed_rest=MISSED.rest,
        stray_rest=STRAY.rest,
        infer_classes=problem.classes,
        **{f"infer_{name}": name in problem.priors for name in ("sources", "missed", "stray")},
        **{name: _in_blocks(getattr(plan, name)) for name in ("ones", "zeros", "unmarked")},
        link_starts=plan.link_starts,
        links=_unsigned(plan.links),
        edges=_colouring_bundle(plan.edges),
        nodes=_colouring_bundle(plan.nodes),
        lots=plan.lots,
        tour=_unsigned(np.array(tour(links_of(problem)))),
    )


def _chain_bundle(plan: Plan, shared: Bundle) -> Bundle:
    nodes, edges, blocks = plan.problem.nodes, plan.problem.edges, plan.blocks
    widest = int(np.diff(plan.edges.starts).max())
    degree = int(np.diff(plan.link_starts).max())

    def rows(count: int) -> np.ndarray:
        return np.zeros((blocks, count, PARTS), np.int64)

    def by_trait(dtype: type) -> np.ndarray:
        return np.zeros((blocks, BLOCK), dtype)

    return Bundle(
        plan=shared,
        length=np.zeros(edges),
        strength=np.zeros((edges, CLASSES)),
        shares=np.zeros(CLASSES),
        **dict.fromkeys(("level", "slope", "sources", "missed", "stray", "log_score"), 0.0),
        grade=by_trait(np.uint8),
        members=rows(CLASSES),
        extent=by_trait(np.int32),  # the size of each reach
        reach=rows(nodes),
        source=rows(nodes),
        rows=rows(edges + 1 + RING + max(plan.edges.most_gates, plan.nodes.most_gates)),  # see `Colouring`
        # What holds for one sweep.
        partner=np.zeros(CLASSES, np.uint8),
        legs=plan.legs[0],
        power=1.0,
        offers=np.zeros(3),  # the chance of an offer on the usual side, for each group
        movable=rows(nodes),
        blanks=by_trait(np.int64),
        blank_factor=by_trait(float),
        source_odds=0.0,
        cell_odds=np.zeros(3),  # of being in the reach, for a ?, a 0 and a 1
        offer_odds=np.zeros(3),  # the chance of an offer to leave over that of one to join, for each group
        # The scratch of the edges' move.
        terms=np.zeros((TERMS, padded(widest))),
        detours=rows(widest),
        # Of the nodes' moves, for each link of one node.
        ring=rows(degree),
        partner_slots=rows(degree),
        link_odds=np.zeros((blocks, degree, CLASSES)),
        # And for each trait that is offered a change there.
        offered=np.zeros((blocks, PARTS), np.int64),
        listed=by_trait(np.int32),
        offer=np.zeros((blocks, OFFER_TERMS, BLOCK)),
        # Of the searches.
        within=rows(nodes),
        found=rows(nodes),
        tried=rows(edges),
        lot=np.zeros((blocks, nodes)),
        # Of the pieces' move.
        kept=rows(edges),
        cut_edge=np.zeros((blocks, edges), bool),
        hazard=np.zeros((blocks, edges, CLASSES)),
        cut_source=np.zeros((blocks, nodes), bool),
        waiting=np.zeros((blocks, nodes), bool),
        queue=np.zeros((blocks, nodes + 1), np.uint32),
        piece_links=np.zeros((blocks, edges + nodes + 1), np.uint32),
        winners=np.zeros((blocks, edges + nodes), np.uint32),
        # Of the classes' move.
        weight=by_trait(float),
        ratio=np.zeros((blocks, CLASSES, 2)),
        saved_opened=rows(edges),
        saved_reach=rows(nodes),
        saved_source=rows(nodes),
        saved_extent=by_trait(np.int32),
        # Moves that were tried and accepted.
        rate_moves=np.zeros(2, np.int64),
        class_moves=np.zeros((blocks, 2), np.int64),
    )
