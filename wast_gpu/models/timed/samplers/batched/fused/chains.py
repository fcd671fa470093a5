"""The chains as the kernels see them. Importing this does not need Triton."""

from typing import Any, NamedTuple

import torch
from torch import Tensor

from wast_gpu.models.timed.kernels.triton_score import rules
from wast_gpu.models.timed.samplers.batched.chains import Chains
from wast_gpu.models.timed.samplers.batched.rows import Rows

# Tiles: of the pairs or traits that one program goes through, and each side of one of (trait, edge).
TILES = {"TILE": 512, "SIDE": 32}
TABLE = ("cells", "kind", "real", "inside", "size", "members")


class Arrays(NamedTuple):
    """Every kernel's first argument. Those with no comment are as in `Chains` and `Rows`."""

    chains: Any
    traits: Any
    table_step: Any  # traits from one chain's table to the next, or 0 if they share one
    cells: Any
    kind: Any
    real: Any
    inside: Any
    size: Any
    members: Any
    ends: Any
    age: Any
    remoteness: Any
    theta: Any
    length_scale: Any  # () the mean or the bound of a length
    quadrature: Any
    # The state, and what follows from it.
    length: Any
    mu: Any
    nu: Any
    horizon: Any
    geography: Any
    opened: Any
    source: Any
    score: Any
    weight: Any
    floor: Any
    salt: Any
    # The tuning and the move counts.
    visit: Any
    birth: Any
    step: Any
    centre: Any
    spread: Any
    walk: Any
    easing: Any
    inverse_temperature: Any
    moves: Any
    lengths: Any
    # Scratch space.
    edges: Any  # (chain, pair) the pairs that have an edge come first,
    edge_count: Any  # (chain,) and there are so many
    offered_pair: Any  # (chain, 2) of a graph move's present edge and of its candidate
    offer: Any  # (chain, 3, 2) their numbers: see `edge`
    tried: Any  # (3, chain, trait) the scores with the first of them open, with the second, and with neither
    proposed: Any
    proposed_source: Any  # (chain, trait)
    verdict: Any  # (2, chain, trait) a coin times the present value, and the proposal's ratio


class FusedChains(Chains):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        problem, count = self.problem, self.count
        scale = problem.length_max or problem.length_mean
        self.length_scale = torch.tensor([scale], dtype=torch.float64).to(self.device)
        self.quadrature = rules(problem.nodes, self.dtype, self.device)
        self.edges, self.edge_count = self.zeros(count, problem.pairs).int(), self.zeros(count).int()
        self.offered_pair, self.offer = self.zeros(count, 2).int(), self.zeros(count, 3, 2)

    def seat(self, rows: Rows, opened: Tensor, source: Tensor) -> None:
        super().seat(rows, opened.contiguous(), source.contiguous())
        shared = not any(getattr(rows, name).stride(0) for name in TABLE)
        for name in TABLE:
            setattr(self, name, getattr(rows, name)[: 1 if shared else None].contiguous())
        self.chains, self.traits, self.table_step = self.count, rows.traits, 0 if shared else rows.traits
        self.tried, self.verdict = self.zeros(3, *source.shape), self.zeros(2, *source.shape)
        self.proposed_source = torch.zeros_like(self.source)

    def launch(self, kernel: Any, *arguments: Any, by: str | None = None) -> None:
        """Runs a program for each chain, or for each of its tiles of traits, whose size `by` names."""
        from wast_gpu.models.timed.kernels.triton_kernel import OPTIONS, tiling

        problem, members = self.problem, (getattr(self, name) for name in Arrays._fields)
        arrays = Arrays(
            *(x.view(torch.uint8) if getattr(x, "dtype", 0) == torch.bool else x for x in members)
        )
        known = tiling(problem.nodes, self.dtype.itemsize) | TILES
        known |= {
            "PAIRS": problem.pairs,
            "KINDS": len(problem.kinds),
            "BOUNDED": problem.length_max is not None,
        }
        constants = {name: known[name] for name in kernel.arg_names[1 + len(arguments) :]}
        tiles = -(-self.traits // known[by]) if by else 1
        kernel[(self.count * tiles,)](arrays, *arguments, **constants, **OPTIONS)
