"""The Engine that launches the kernels. Triton is imported at the first sweep."""

from collections.abc import Iterator
from dataclasses import fields
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from wast_gpu.models.atlas.kernels import layout
from wast_gpu.models.atlas.kernels.layout import EDGE_ROWS, EDGE_WARPS, NODE_ROWS, VALUES, WARPS, Arrays
from wast_gpu.models.atlas.plan import (
    STRONGEST,
    WEAKEST,
    WORD,
    Move,
    Plan,
    ascending,
    class_power,
    legs_row,
    pack,
    unpack,
)
from wast_gpu.models.atlas.problem import CLASSES, PRIORS
from wast_gpu.models.atlas.state import Chains, Draws, Parameters
from wast_gpu.models.atlas.windows import RING
from wast_gpu.sampling.torch_device import within_memory, working_on


class Launch(NamedTuple):
    kernel: Any
    blocks: int  # for each chain
    arguments: tuple[float, ...]
    warps: int = WARPS


class KernelEngine:
    """See `sampler.Engine`."""

    @within_memory()
    def __init__(self, plan: Plan, keys: np.ndarray, device: str) -> None:
        self.plan = plan
        self.stages = plan.stages
        self.keys = keys
        self.device = torch.device(device)
        problem, self.words = plan.problem, plan.ones.shape[1]
        nodes, edges = problem.nodes, problem.edges
        lengths = {"members": CLASSES} | dict.fromkeys(NODE_ROWS, nodes) | dict.fromkeys(EDGE_ROWS, edges)
        ends = np.cumsum([0, *lengths.values()]).tolist()
        self._rows = {name: slice(*limits) for name, limits in zip(lengths, pairwise(ends), strict=True)}
        wires = RING + max(plan.edges.most_gates, plan.nodes.most_gates)
        widest = max(np.diff(colouring.starts).max() for colouring in (plan.edges, plan.nodes))
        sizes = {
            "sweep": 0,
            "nodes": nodes,
            "edges": edges,
            "traits": problem.traits,
            "words": self.words,
            "span": ends[-1] + 1 + wires * widest,
            "wires": wires,
            "edge_colours": len(plan.edges.starts) - 1,
            "node_colours": len(plan.nodes.starts) - 1,
            "infer_classes": problem.classes,
            **{f"infer_{name}": name in problem.priors for name in PRIORS},
        }

        def by_word(*shape: int, dtype: torch.dtype = torch.int32) -> Tensor:
            return torch.zeros((len(keys), self.words, *shape), dtype=dtype, device=self.device)

        self.arrays = Arrays(
            sizes=self._put([sizes[name] for name in layout.SIZES]),
            keys=self._put(keys, np.int64),
            parameters=self._put(np.zeros((len(keys), len(VALUES) + edges)), float),
            strength=self._put(np.zeros((len(keys), edges, CLASSES)), float),
            bits=by_word(sizes["span"]),
            blanks=by_word(WORD, dtype=torch.float64),
            labels=by_word(nodes + 1, WORD),
            least=by_word(nodes + 1, WORD, dtype=torch.int64),
            linked=by_word(nodes + 1, WORD, dtype=torch.int8),
            counts=by_word(len(layout.COUNTS), dtype=torch.float64),
            move_counts=self._put(np.zeros(4), np.int64),
            cells=self._put(np.stack([plan.ones.T, plan.zeros.T, plan.unmarked.T], 1)),
            ends=self._put(problem.ends.T),
            remoteness=self._put(problem.remoteness, float),
            spread=self._put([problem.spread], float),
            link_starts=self._put(plan.link_starts),
            links=self._put(np.hstack([plan.links, plan.lots])),
            legs=self._put(plan.legs),
            visited=self._put(np.tile(np.arange(edges), 2)),
            **{f"edge_{name}": self._put(values) for name, values in vars(plan.edges).items()},
            **{f"node_{name}": self._put(values) for name, values in vars(plan.nodes).items()},
        )
        self.favour(np.zeros(edges, bool))

    def _put(self, values: Any, dtype: Any = np.int32) -> Tensor:
        """An empty tensor would have no address."""
        return torch.tensor(
            np.ascontiguousarray(values if np.size(values) else [0], dtype), device=self.device
        )

    @within_memory()
    def load(self, chains: Chains) -> None:
        members = pack(chains.grade[:, None] == np.arange(CLASSES)[:, None])
        rows = {"members": members, "reach": chains.reach, "source": chains.source, "opened": chains.opened}
        for name, words in rows.items():
            self.arrays.bits[..., self._rows[name]] = self._put(words.swapaxes(1, 2))
        values = np.zeros(self.arrays.parameters.shape)
        for name, part in _named(values).items():
            part[...] = getattr(chains, name, 0)
        self.arrays.parameters.copy_(self._put(values, float))
        self.arrays.strength.copy_(
            self._put(chains.strength_by_class().swapaxes(1, 2).clip(WEAKEST, STRONGEST), float)
        )

    def read(self) -> Chains:
        def rows(name: str) -> np.ndarray:
            return self.arrays.bits[..., self._rows[name]].cpu().numpy().swapaxes(1, 2).copy()

        values = _named(self.arrays.parameters.cpu().numpy())
        return Chains(
            **{field.name: values[field.name].copy() for field in fields(Parameters)},
            grade=unpack(rows("members"), self.plan.problem.traits).argmax(1).astype(np.int8),
            **{name: rows(name) for name in ("reach", "source", "opened")},
        )

    def favour(self, slow: np.ndarray) -> None:
        edges, turns = self.plan.edges, np.flatnonzero(slow[self.plan.edges.item])
        self.arrays.visited[len(slow) :] = self._put(np.pad(turns, (0, len(slow) - len(turns))))
        self._starts = {
            Move.EDGES: edges.starts,
            Move.SLOW_EDGES: len(slow) + np.searchsorted(turns, edges.starts),
        }

    def run(self, first: int, sweeps: int, early: int = 0) -> Draws:
        values = self.arrays.parameters
        with working_on(self.device, 1):
            draws = values.new_empty((len(values), sweeps, values.shape[1]))
            for done in range(sweeps):
                self.sweep(first + done, early)
                draws[:, done] = values
        return Draws(**_named(draws.cpu().numpy()))

    def sweep(self, sweep: int, early: int) -> None:
        self.arrays.sizes[:1].fill_(sweep)
        for kernel, blocks, arguments, warps in self.launches(sweep, early):
            # One stage, because no load may be moved ahead of the barrier that guards it.
            kernel[blocks, len(self.keys)](self.arrays, *arguments, num_warps=warps, num_stages=1)

    def launches(self, sweep: int, early: int) -> Iterator[Launch]:
        from wast_gpu.models.atlas.kernels import classes, edges, nodes, numbers, pieces, search

        by_word = {
            Move.BRIDGES: search.bridges_kernel,
            Move.NODES: nodes.nodes_kernel,
            Move.PIECES: pieces.pieces_kernel,
        }
        for stage, move in self.stages:
            match move:
                case Move.PREPARE:
                    yield Launch(numbers.prepare_kernel, self.words, (stage, int(ascending(sweep))))
                case Move.CLASSES:
                    schedule, power = legs_row(sweep, early) * self.plan.blocks, class_power(sweep, early)
                    yield Launch(classes.classes_kernel, self.words, (stage, schedule, power))
                case Move.SHIFT:
                    yield Launch(classes.shift_kernel, 1, (stage,))
                case Move.EDGES | Move.SLOW_EDGES:
                    for start, stop in pairwise(self._starts[move].tolist()):
                        if stop > start:
                            yield Launch(edges.edges_kernel, stop - start, (stage, start), EDGE_WARPS)
                case Move.NUMBERS:
                    yield Launch(numbers.count_kernel, self.words, ())
                    yield Launch(numbers.numbers_kernel, 1, (stage,))
                case _:
                    yield Launch(by_word[move], self.words, (stage,))

    def collect(self) -> np.ndarray:
        counts = self.arrays.move_counts.cpu().numpy().reshape(2, 2).copy()
        self.arrays.move_counts.zero_()
        return counts


def _named(values: np.ndarray) -> dict[str, np.ndarray]:
    """The fields of `Draws`, as views of (..., VALUES + edge) values."""
    named = {name: values[..., place] for place, name in enumerate(VALUES) if name}
    return named | {
        "shares": values[..., VALUES.index("shares") : len(VALUES)],
        "length": values[..., len(VALUES) :],
    }
