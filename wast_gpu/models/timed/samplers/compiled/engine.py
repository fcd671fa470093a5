"""The compiled Engine: each chain is swept whole by one thread."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import fields
from functools import partial
from typing import Any

import numpy as np

from wast_gpu.compiled.bundle import Bundle, address_of
from wast_gpu.models.timed.problem import Problem
from wast_gpu.models.timed.samplers.compiled import (
    bridge,
    geography,
    mu,
    pairs,
    rates,
    shares,
    slide,
    sweep,
    traits,
    unit,
)
from wast_gpu.models.timed.samplers.compiled import chain as layout
from wast_gpu.models.timed.samplers.compiled.unrecorded import draw_unrecorded
from wast_gpu.models.timed.samplers.engine import (
    NUMBERS,
    UNRECORDED_ROOM,
    MoveCounts,
    fields_of,
    most_rejected,
)
from wast_gpu.models.timed.samplers.tuning import Move, Tuning, untuned
from wast_gpu.models.timed.state import Draws, State

MOVES: dict[Move, Any] = {
    Move.PAIR: pairs.update_pair,
    Move.SLIDE: slide.slide,
    Move.TRAITS: traits.update_traits,
    Move.NU: rates.update_nu,
    Move.HORIZON: rates.update_horizon,
    Move.MU: mu.update_mu,
    Move.SHARES: shares.update_shares,
    Move.GEOGRAPHY: geography.update_geography,
    Move.UNIT: unit.update_unit,
    Move.BRIDGE: bridge.bridge,
}


class CompiledEngine:
    """See `samplers.engine.Engine`. keys: (chain,), from `streams.chain_keys`."""

    def __init__(self, problem: Problem, keys: np.ndarray, precision: str, threads: int = 1) -> None:
        self.problem, self.threads = problem, min(threads, len(keys))
        self._tuning = Bundle(**layout.tuning_arrays(problem, untuned(problem)))
        self._new_chain = partial(layout.new_chain, problem, layout.new_model(problem), self._tuning)
        room, self._most_room = (most_rejected(problem, each) for each in UNRECORDED_ROOM)
        self.chains = [self._new_chain(key, precision, room) for key in keys]
        self._pool = ThreadPoolExecutor(self.threads)
        self.tune(untuned(problem), np.ones(len(keys)))
        sweep.run(self.chains[0], self._plan, 0, np.empty((0, 0)))  # compiles it

    def load(self, state: State) -> None:
        for index, chain in enumerate(self.chains):
            layout.load_chain(chain, state[index])

    def state(self) -> State:
        return State.concatenate([layout.chain_state(self.problem, chain)[None] for chain in self.chains])

    def tune(self, tuning: Tuning, heat: np.ndarray) -> None:
        for name, values in layout.tuning_arrays(self.problem, tuning).items():
            setattr(self._tuning, name, values)
        for chain, own in zip(self.chains, heat, strict=True):
            chain.heat = own
        chain, used = self.chains[0], set(tuning.schedule[:, 0])
        self._plan = Bundle(
            schedule=tuning.schedule.astype(np.int64),
            walk=tuning.walk.astype(float),
            moves=[address_of(MOVES[move], chain) if move in used else 0 for move in Move],
            refresh=address_of(sweep.refresh, chain),
            unrecorded=address_of(draw_unrecorded, chain) if self.problem.recording.active else 0,
            most_traits=self.problem.traits + self._most_room,
        )

    def guess(self, values: np.ndarray) -> None:
        for chain in self.chains:
            chain.traits.guess[: len(values)] = values

    def _roomier(self, chain: Bundle) -> Bundle:
        """The same chain, with four times the room for rejected rows."""
        room = min(4 * (len(chain.fit.score) - self.problem.traits), self._most_room)
        larger = self._new_chain(chain.key, chain.rows.nu.dtype.name, room)
        layout.load_chain(larger, layout.chain_state(self.problem, chain))
        larger.heat, larger.traits.guess[: len(chain.fit.score)] = chain.heat, chain.traits.guess
        for field in fields(MoveCounts):
            setattr(larger.move_counts, field.name, getattr(chain.move_counts, field.name))
        return larger

    def run(self, first: int, sweeps: int) -> Draws:
        width = sum(getattr(self.chains[0].state, name).size for name in NUMBERS)
        draws = np.empty((len(self.chains), sweeps, width + 1))

        def work(index: int) -> None:
            done = sweep.run(self.chains[index], self._plan, first, draws[index])
            while done < sweeps:
                self.chains[index] = self._roomier(self.chains[index])
                done += sweep.run(self.chains[index], self._plan, first + done, draws[index, done:])

        list((self._pool.map if self.threads > 1 else map)(work, range(len(self.chains))))
        return Draws(**fields_of(self.problem, draws[..., :-1]), log_score=draws[..., -1])

    def scores(self) -> np.ndarray:
        for chain in self.chains:
            sweep.refresh(chain, 0)
        return np.array([chain.fit.score[: self.problem.traits] for chain in self.chains])

    def collect(self) -> MoveCounts:
        counts = {}
        for field in fields(MoveCounts):
            counts[field.name] = np.array([getattr(chain.move_counts, field.name) for chain in self.chains])
            for chain in self.chains:
                setattr(chain.move_counts, field.name, 0)
        return MoveCounts(**counts)
