"""The fused score, with plain torch to fall back on. Importing this does not need Triton."""

from contextlib import nullcontext
from functools import cache

import torch
from torch import Tensor

from wast_gpu.models.timed.kernels import torch_pass
from wast_gpu.models.timed.kernels.integrals import quadrature
from wast_gpu.sampling import guard


@cache
def rules(nodes: int, dtype: torch.dtype, device: torch.device) -> Tensor:
    """(rule, 3, point) the `quadrature` of 1, 2, … points, padded with zeros."""
    most = (nodes + 1) // 2
    table = torch.zeros(most, 3, most, dtype=dtype)
    for points in range(1, most + 1):
        table[points - 1, :, :points] = quadrature(2 * points, dtype, table.device)
    return table.to(device)


def fused(
    cells: Tensor,
    length: Tensor,
    opened: Tensor,
    source: Tensor,
    nu: Tensor,
    horizon: Tensor,
    age: Tensor | None = None,
) -> Tensor:
    """`torch_pass.score` in one launch, with no working memory. Raises whatever Triton raises."""
    from wast_gpu.models.timed.kernels.triton_kernel import OPTIONS, kernel, tiling

    nodes, device = cells.shape[-1], length.device
    inputs = torch_pass.align(cells, length, opened, source, nu, horizon)
    shape = torch_pass.batch_shape(inputs)
    out = torch.empty(shape, dtype=torch.float64, device=device)
    if not out.numel():
        return out
    # The kernel takes any strides but the last, which must be 1. An axis that broadcasts gets stride 0.
    cells, length, opened, source, nu, horizon = (
        (x if x.stride(-1) == 1 or x.shape[-1] == 1 else x.contiguous()).expand(*shape, -1) for x in inputs
    )
    age = length.new_zeros(nodes) if age is None else age.to(length.dtype).contiguous()
    constants = tiling(nodes, length.element_size())
    with torch.cuda.device(device) if device.type == "cuda" else nullcontext():
        kernel[(-(-out.numel() // constants["ROWS"]),)](
            *(out, cells, length, opened.view(torch.uint8), source, nu, horizon, age),
            *(rules(nodes, length.dtype, device), out.numel(), *shape[1:]),
            *(*cells.stride()[:2], length.stride(0), *opened.stride()[:3], *source.stride()[:3]),
            *(*nu.stride()[:2], *horizon.stride()[:2]),
            **constants,
            **OPTIONS,
        )
    return out


class GuardedScore:
    """`torch_pass.score`, by the fused kernel for as long as that works.

    The first batch of each size of graph and precision is compared with plain torch on a few traits. That
    waits for the host once, so it is left for later while a CUDA graph is being captured.
    """

    def __init__(self) -> None:
        self.failure: str | None = None  # why the kernel was given up
        self._checked: set[tuple[int, torch.dtype, torch.device]] = set()

    def __call__(
        self,
        cells: Tensor,
        length: Tensor,
        opened: Tensor,
        source: Tensor,
        nu: Tensor,
        horizon: Tensor,
        age: Tensor | None = None,
        *,
        static: bool | None = None,
        budget: int | None = None,
    ) -> Tensor:
        arguments = (cells, length, opened, source, nu, horizon)
        if self.failure is None and not length.is_meta:
            try:
                out = fused(*arguments, age)
                self._check(out, arguments, age)
                return out
            except Exception as error:  # Triton's failures, from a missing compiler on, share no type
                self.failure = guard.give_up(error)
        if self.failure:
            guard.report(self.failure)
        return torch_pass.score(*arguments, age, static=static, budget=budget)

    def _check(self, out: Tensor, arguments: tuple[Tensor, ...], age: Tensor | None) -> None:
        cells, length, opened, source, nu, horizon = arguments
        key = (cells.shape[-1], length.dtype, length.device)
        capturing = out.is_cuda and torch.cuda.is_current_stream_capturing()
        if key in self._checked or capturing or guard.trusted():
            return
        few, first = (slice(1), slice(32), slice(4)), (slice(1), slice(32))
        rows = cells[first] if cells.dim() == 3 else cells[first[1]]
        expected = torch_pass.score(
            rows, length[:1], opened[few], source[few], nu[first], horizon[first], age
        )
        if not torch.allclose(out[few], expected, rtol=1e-2, atol=1e-30):
            raise guard.WrongAnswer("its scores differ from those of plain torch")
        self._checked.add(key)


score = GuardedScore()
