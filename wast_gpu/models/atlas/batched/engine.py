"""The Engine in plain torch."""

from dataclasses import fields

import numpy as np
import torch
from torch import Tensor

from wast_gpu.models.atlas.batched.batch import Batch, Layout
from wast_gpu.models.atlas.batched.classes import update_classes
from wast_gpu.models.atlas.batched.edges import update_edges
from wast_gpu.models.atlas.batched.nodes import update_nodes
from wast_gpu.models.atlas.batched.numbers import prepare, update_numbers
from wast_gpu.models.atlas.batched.pieces import update_pieces
from wast_gpu.models.atlas.batched.search import search_for_bridges
from wast_gpu.models.atlas.batched.shift import shift_classes
from wast_gpu.models.atlas.plan import Move, Plan, ascending, class_power, legs_row, pack, partners, unpack
from wast_gpu.models.atlas.state import Chains, Draws, Parameters
from wast_gpu.sampling.torch_device import within_memory, working_on
from wast_gpu.sampling.torch_streams import fold


class TorchEngine:
    """See `sampler.Engine`."""

    @within_memory()
    def __init__(self, plan: Plan, keys: np.ndarray, device: str = "cpu", threads: int = 1) -> None:
        self.plan = plan
        self.stages = plan.stages
        self.threads = threads
        self.layout = Layout(plan, torch.device(device))
        self.keys = self.layout.put(keys)
        self._partners = self.layout.put(np.array([partners(0), partners(1)]))
        self._move_counts = self.layout.put(np.zeros(4, int))
        self.favour(np.zeros(plan.problem.edges, bool))

    @within_memory()
    def load(self, chains: Chains) -> None:
        put, traits = self.layout.put, self.plan.problem.traits
        reach = put(unpack(chains.reach, traits))
        self.batch = Batch(
            self.layout,
            range(traits),
            **{field.name: put(getattr(chains, field.name)) for field in fields(Parameters)},
            log_score=put(np.zeros(len(reach))),
            grade=put(chains.grade[:, None]),
            reach=reach,
            source=put(unpack(chains.source, traits)),
            opened=put(unpack(np.pad(chains.opened, ((0, 0), (0, 1), (0, 0))), traits)),
            blanks=put(np.zeros((len(reach), 1, traits))),
            movable=torch.zeros_like(reach),
            partner=self._partners[0],
            move_counts=self._move_counts,
        )

    def read(self) -> Chains:
        batch = self.batch
        return Chains(
            **{field.name: _on_host(getattr(batch, field.name)) for field in fields(Parameters)},
            grade=_on_host(batch.grade[:, 0]).astype(np.int8),
            reach=pack(_on_host(batch.reach)),
            source=pack(_on_host(batch.source)),
            opened=pack(_on_host(batch.opened[:, :-1])),
        )

    def favour(self, slow: np.ndarray) -> None:
        self._slow = self.layout.colours(self.plan.edges, slow)

    def run(self, first: int, sweeps: int, early: int = 0) -> Draws:
        draws: dict[str, list[Tensor]] = {field.name: [] for field in fields(Draws)}
        with working_on(self.layout.device, self.threads):
            for sweep in range(first, first + sweeps):
                self.sweep(sweep, early)
                for name, values in draws.items():
                    values.append(getattr(self.batch, name).clone())
            return Draws(**{name: _on_host(torch.stack(values, 1)) for name, values in draws.items()})

    def sweep(self, sweep: int, early: int) -> None:
        batch = self.batch
        batch.partner = self._partners[sweep % 2]
        for stage, move in self.stages:
            key = fold(fold(self.keys, sweep), stage)
            match move:
                case Move.PREPARE:
                    prepare(batch, key, ascending(sweep))
                case Move.CLASSES:
                    legs = self.plan.legs[legs_row(sweep, early)].tolist()
                    update_classes(batch, key, legs, class_power(sweep, early))
                case Move.SHIFT:
                    shift_classes(batch, key)
                case Move.BRIDGES:
                    search_for_bridges(batch, key)
                case Move.NODES:
                    update_nodes(batch, key)
                case Move.PIECES:
                    update_pieces(batch, key)
                case Move.EDGES:
                    update_edges(batch, self.layout.edge_colours, key)
                case Move.SLOW_EDGES:
                    update_edges(batch, self._slow, key)
                case Move.NUMBERS:
                    update_numbers(batch, key)

    def collect(self) -> np.ndarray:
        counts = _on_host(self._move_counts).reshape(2, 2)
        self._move_counts.zero_()
        return counts


def _on_host(tensor: Tensor) -> np.ndarray:
    return tensor.to("cpu", copy=True).numpy()
