"""The plan and the chains as tensors. Whatever is over traits has the axes (chain, node or edge, trait)."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import torch
from torch import Tensor

from wast_gpu.models.atlas.plan import STRONGEST, WEAKEST, Plan, unpack
from wast_gpu.models.atlas.problem import CLASSES, RESISTANCE
from wast_gpu.models.atlas.windows import RING, Colouring


@dataclass(frozen=True, eq=False)
class Colour:
    """Edges or nodes that move at once. The rows of their circuits are those of `Colouring`, side by side."""

    item: Tensor  # (item,)
    gates: Tensor  # (gate, 3, item) the rows that each gate reads
    joined: Tensor  # (output, item)
    # For nodes: (slot, item) their links. A slot that is not `real` has the edge after the last.
    real: Tensor
    neighbour: Tensor
    edge: Tensor
    lots: Tensor  # (2, slot, item)

    def joined_within_windows(self, opened: Tensor, seeds: Tensor | None = None) -> Tensor:
        """(chain, output, item, trait) what the circuits give. seeds: (chain, slot, item, trait)."""
        chains, rows, traits = opened.shape
        own = opened.new_zeros((chains, (RING + len(self.gates)) * len(self.item), traits))
        wires = torch.cat([opened, own], 1)
        written = wires[:, rows:].unflatten(1, (-1, len(self.item)))
        if seeds is not None:
            written[:, : seeds.shape[1]] = seeds
        for index, gate in enumerate(self.gates):
            old, a, b = wires[:, gate].unbind(1)
            written[:, RING + index] = old | a & b
        return wires[:, self.joined]


class Layout:
    """A plan on a device."""

    def __init__(self, plan: Plan, device: torch.device) -> None:
        self.plan = plan
        self.problem = plan.problem
        self.device = device
        self.ends = self.put(plan.problem.ends)
        self.remoteness = self.put(plan.problem.remoteness)
        self.resistance = self.put(RESISTANCE)
        self.classes = self.put(np.arange(CLASSES))
        self.edges = self.put(np.arange(plan.problem.edges))
        self.nodes = self.put(np.arange(plan.problem.nodes))
        self.traits = self.put(np.arange(plan.problem.traits))
        self.ones, self.zeros, self.unmarked = (
            self.put(unpack(rows, plan.problem.traits)) for rows in (plan.ones, plan.zeros, plan.unmarked)
        )
        self.edge_colours = self.colours(plan.edges, np.ones(plan.problem.edges, bool))
        self.node_colours = self.colours(plan.nodes, np.ones(plan.problem.nodes, bool))

    def put(self, values: np.ndarray) -> Tensor:
        whole = values.dtype.kind in "iu"
        return torch.tensor(values, dtype=torch.int64 if whole else None, device=self.device)

    def colours(self, colouring: Colouring, wanted: np.ndarray) -> list[Colour]:
        turns = np.flatnonzero(wanted[colouring.item])
        parts = np.split(turns, np.searchsorted(turns, colouring.starts))
        return [self._colour(colouring, part) for part in parts if len(part)]

    def _colour(self, colouring: Colouring, turns: np.ndarray) -> Colour:
        plan, empty, item = self.plan, self.problem.edges, colouring.item[turns]
        linked = colouring is plan.nodes

        def side_by_side(rows: np.ndarray) -> Tensor:
            own = empty + 1 + (rows - empty - 1) * len(item) + np.arange(len(item))
            return self.put(np.where(rows > empty, own, rows))

        def padded(values: np.ndarray, starts: np.ndarray, stops: np.ndarray, filler: Any) -> np.ndarray:
            """(slot, ..., item) each item's run of the values."""
            index = starts + np.arange(max((stops - starts).max(), 1))[:, None]
            return np.vstack([values, filler])[np.where(index < stops, index, len(values))].swapaxes(1, 2)

        gates = padded(
            colouring.gates, colouring.gate_starts[turns], colouring.gate_starts[turns + 1], [empty] * 3
        )
        node = item * linked
        links = np.hstack([plan.links, plan.lots])
        links = padded(links, plan.link_starts[node], plan.link_starts[node + linked], [0, empty, -1, 1])
        neighbour, edge, *lots = links.swapaxes(0, 1)
        joined = side_by_side(colouring.joined[turns].T)
        slots = (self.put(each) for each in (edge < empty, neighbour, edge, np.array(lots)))
        return Colour(self.put(item), side_by_side(gates), joined, *slots)


@dataclass(eq=False)
class Batch:
    """The chains, or some of their traits. Moves write to it in place."""

    layout: Layout
    traits: range
    length: Tensor  # (chain, edge) the rates
    shares: Tensor  # (chain, class)
    level: Tensor  # (chain,), like the next four
    slope: Tensor
    sources: Tensor
    missed: Tensor
    stray: Tensor
    log_score: Tensor
    grade: Tensor  # (chain, 1, trait)
    reach: Tensor
    source: Tensor
    opened: Tensor  # with one more edge, which is always shut
    blanks: Tensor  # (chain, 1, trait) see `numbers.prepare`
    movable: Tensor
    partner: Tensor  # (class,) the class that is offered to the traits of each
    move_counts: Tensor  # (4,) the rates that were tried and accepted, and then the classes

    def part(self, start: int, stop: int) -> "Batch":
        by_trait = "grade", "reach", "source", "opened", "blanks", "movable"
        views = {name: getattr(self, name)[..., start:stop] for name in by_trait}
        return replace(self, traits=self.traits[start:stop], **views)

    def shown(self, rows: Tensor) -> Tensor:
        """Its own traits' part of one of the layout's tensors over traits."""
        return rows[..., self.traits.start : self.traits.stop]

    @property
    def source_odds(self) -> Tensor:
        """(chain, 1, 1)."""
        return torch.expm1(self.sources / self.layout.problem.nodes)[:, None, None]

    def strength_at(self, rate: Tensor) -> Tensor:
        """(..., class) from (...) rates."""
        return torch.exp(-self.layout.resistance * rate[..., None]).clamp(WEAKEST, STRONGEST)

    def strength(self, edges: Tensor, way: float = 0.0) -> Tensor:
        """(chain, ..., trait) of (...) edges, this share of the way to each trait's partner class."""
        own = self.strength_at(self.length[:, edges.flatten().clamp(max=self.length.shape[1] - 1)])
        by_class = own + way * (own[..., self.partner] - own)
        return by_class.gather(2, self.grade.expand(-1, edges.numel(), -1)).unflatten(1, edges.shape)

    def by_class(self, rows: Tensor) -> Tensor:
        """(chain, row, class) how many traits of each class are in each row."""
        return rows.double() @ (self.grade.mT == self.layout.classes).double()
