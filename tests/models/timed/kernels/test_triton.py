"""The kernel of the score gives the reference values, compiles well, and gives way if it fails."""

import re
import subprocess
import sys
from functools import partial
from itertools import product
from unittest.mock import patch

import pytest
import torch

from tests import interpreter
from tests.models.timed.kernels.cases import TOLERANCE, batch, check_reference, check_reference_likelihoods
from wast_gpu.models.timed.kernels import torch_pass, triton_score
from wast_gpu.models.timed.kernels.triton_score import GuardedScore, fused


def check_batches(dtype, device="cpu", sizes=(2, 6, 17)):
    for nodes in sizes:
        arguments = batch(nodes, (2, 7, 3), dtype=dtype, device=device)
        cells, length, opened, source, nu, horizon, age = arguments
        strided = (
            cells.T.contiguous().T[None],
            length,
            opened[:, :, :1],
            source[:1],
            nu[:, :1],
            horizon,
            age,
        )
        for given in (arguments, strided):
            expected, guarded = torch_pass.score(*given), GuardedScore()
            assert expected.any()
            torch.testing.assert_close(guarded(*given), expected, rtol=TOLERANCE[dtype], atol=0)
            assert guarded.failure is None


def check_in_tall_tiles(dtype):
    """The interpreter pays by the program, and the reference likelihoods take 30,000 scores."""
    from wast_gpu.models.timed.kernels import triton_kernel

    usual = triton_kernel.tiling
    with patch.object(triton_kernel, "tiling", lambda *sizes: usual(*sizes) | {"ROWS": 4096}):
        return check_reference_likelihoods(fused, dtype)


interpret = partial(interpreter.interpret, "tests.models.timed.kernels.test_triton")


@pytest.mark.interpreter
def test_small_scores_in_the_interpreter():
    interpret("check_reference(fused, torch.float32, most_nodes=12); check_batches(torch.float64, sizes=[6])")


@pytest.mark.slow
@pytest.mark.parametrize("dtype", TOLERANCE, ids=str)
def test_every_reference_in_the_interpreter(dtype):
    interpret(f"check_reference(fused, {dtype}); check_batches({dtype}); check_in_tall_tiles({dtype})")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("architecture", "nodes", "precision"), list(product([80, 90], [16, 32], ["fp32", "fp64"]))
)
def test_compiles_without_spills(architecture, nodes, precision, tmp_path, monkeypatch):
    triton = pytest.importorskip("triton", minversion="3.6")  # for the compiler's own tools
    from triton.backends.compiler import GPUTarget
    from triton.backends.nvidia.compiler import get_ptxas

    from wast_gpu.models.timed.kernels.triton_kernel import OPTIONS, SIZES, kernel, tiling

    monkeypatch.setenv("TRITON_CACHE_DIR", str(tmp_path))
    constants = tiling(nodes, int(precision[2:]) // 8)
    types = {"out": "*fp64", "cells": "*u8", "opened": "*u8", "source": "*i64"}
    types |= dict.fromkeys(SIZES, "i32") | dict.fromkeys(constants, "constexpr")
    signature = {name: types.get(name, f"*{precision}") for name in kernel.arg_names}
    compiled = triton.compile(
        triton.compiler.ASTSource(kernel, signature, constants),
        target=GPUTarget("cuda", architecture, 32),
        options=OPTIONS,
    )
    assert compiled.asm["cubin"]
    (tmp_path / "score.ptx").write_text(compiled.asm["ptx"])
    target = re.search(r"\.target (\w+)", compiled.asm["ptx"])[1]
    assert target.startswith(f"sm_{architecture}")
    command = [get_ptxas(architecture).path, "-v", f"--gpu-name={target}", "score.ptx", "-o", "score.cubin"]
    report = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stderr
    print(re.search(r"\d+ registers", report)[0])
    assert set(re.findall(r"(\d+) bytes spill", report)) == {"0"}, report
    # Float32 only widens each result, and multiplies it by its power of two.
    doubles = set(re.findall(r"\b(\w+)[.\w]*\.f64\b", compiled.asm["ptx"]))
    assert (doubles <= {"cvt", "mul"}) == (precision == "fp32"), doubles


def no_compiler(*arguments):
    raise RuntimeError("no C compiler")


def wrong_scores(*arguments):
    return 2 * torch_pass.score(*arguments)


@pytest.mark.parametrize(("broken", "cause"), [(no_compiler, "no C compiler"), (wrong_scores, "differ")])
def test_falls_back_and_says_so_once(broken, cause, monkeypatch, caplog):
    monkeypatch.setattr(triton_score, "fused", broken)
    score, arguments = GuardedScore(), batch(6)
    for _ in range(2):
        assert torch.equal(score(*arguments), torch_pass.score(*arguments))
    (message,) = caplog.messages
    assert cause in message and "plain torch" in message


def test_falls_back_without_triton(monkeypatch):
    monkeypatch.setitem(sys.modules, "wast_gpu.models.timed.kernels.triton_kernel", None)
    score, arguments = GuardedScore(), batch(6)
    assert torch.equal(score(*arguments), torch_pass.score(*arguments))
    assert "ModuleNotFoundError" in score.failure


@pytest.mark.gpu
@pytest.mark.parametrize("dtype", TOLERANCE)
def test_on_a_card(dtype):
    check_reference(fused, dtype, "cuda")
    check_reference_likelihoods(fused, dtype, "cuda")
    check_batches(dtype, "cuda")
