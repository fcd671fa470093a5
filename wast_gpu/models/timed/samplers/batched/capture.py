"""Steps replayed as CUDA graphs, so that each costs the host one launch in place of a hundred or two."""

import logging
from collections.abc import Callable, Hashable
from typing import Protocol

import torch

from wast_gpu.sampling.guard import briefly

_log = logging.getLogger(__name__)

Step = Callable[[], None]


class Recorder(Protocol):
    def __call__(self, step: Step) -> Step:
        """Records what the step does to its tensors, without doing it. Returns the replay."""


class CudaRecorder:
    """Its graphs share their working memory, which is safe because no step returns a tensor."""

    def __init__(self, device: torch.device) -> None:
        self.device, self.pool, self.stream = (
            device,
            torch.cuda.graph_pool_handle(),
            torch.cuda.Stream(device),
        )

    def __call__(self, step: Step) -> Step:
        graph = torch.cuda.CUDAGraph()
        # A failed capture may leave its own stream current, and the outer context undoes that.
        with (
            torch.cuda.stream(torch.cuda.current_stream(self.device)),
            torch.cuda.graph(graph, pool=self.pool, stream=self.stream, capture_error_mode="thread_local"),
        ):
            step()
        return graph.replay


class Steps:
    """Runs named steps: plainly the first time, which compiles their kernels, and from then on as graphs."""

    def __init__(self, record: Recorder | None) -> None:
        self.record = record
        self.failure: str | None = None  # why graphs were given up
        self.replays: dict[Hashable, Step] = {}
        self._seen: set[Hashable] = set()

    def run(self, name: Hashable, step: Step) -> None:
        if self.record and name in self._seen and name not in self.replays:
            try:
                self.replays[name] = self.record(step)
            except RuntimeError as error:
                self.failure = briefly(error)
                _log.warning("A step could not be a CUDA graph (%s). Going on without graphs.", self.failure)
                self.record, self.replays = None, {}
        self._seen.add(name)
        self.replays.get(name, step)()
