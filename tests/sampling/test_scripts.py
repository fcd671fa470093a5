"""scripts/compile-kernels and scripts/check-card."""

import shutil
import subprocess
import sys
import time
from dataclasses import replace
from importlib.metadata import requires, version

import pytest

from scripts.cards import check, compiling, fits
from scripts.cards.cases import models_with_kernels
from wast_gpu.sampling import hardware


def test_the_pinned_triton_is_that_of_the_pinned_torch():
    pins = (compiling.ROOT / "constraints.txt").read_text().split()
    (torch,) = (pin.removeprefix("torch==") for pin in pins if pin.startswith("torch=="))
    assert compiling.TRITONS[torch.rpartition(".")[0]] == compiling.pinned()
    if version("torch") == torch:  # a CUDA build names its own
        assert all(compiling.pinned() in each for each in requires("torch") if each.startswith("triton"))


def test_the_models_with_kernels_are_found():
    assert {"default", "finished"} <= set(models_with_kernels())
    assert not {"wave", "tree", "contact"} & set(models_with_kernels())


@pytest.mark.slow
def test_a_nested_target_does_not_compile(tmp_path):
    pytest.importorskip("triton")
    if version("triton") != compiling.pinned():
        pytest.skip("a later Triton allows it")
    for name in ("wast_gpu", "scripts"):
        shutil.copytree(compiling.ROOT / name, tmp_path / name)
    shutil.copy(compiling.ROOT / "constraints.txt", tmp_path)
    kernel = tmp_path / "wast_gpu/models/finished/kernels/explore.py"
    apart = "shut = tried & ~opened\n        within, across = "
    kernel.write_text(kernel.read_text().replace(apart, "shut, (within, across) = tried & ~opened, "))
    command = [sys.executable, "-m", "scripts.cards.compiling", "pinned", "--quick", "--model=finished"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 1 and done.stdout.count("finished.kernels.mixture.kernel: ") == 2, done


@pytest.mark.slow
def test_two_fits_agree_unless_one_has_another_prior():
    keys = check.ON_A_CARD.keys | {"model": "finished", "device": "cpu", "threads": 1}
    keys["sampler"] = keys["sampler"] | {"max_minutes": 10}
    one, other = (fits.fit(**keys, seed=seed) for seed in (0, 1))
    wrong = fits.fit(**keys, seed=1, prior={"theta": 1.5})
    print(one, fits.same_posterior(one, other), fits.same_posterior(one, wrong), sep="\n")
    assert fits.same_posterior(one, other)[0] == fits.PASSED
    assert fits.same_posterior(one, wrong)[0] == fits.FAILED
    assert fits.same_posterior(one, other._replace(converged=False))[0] == fits.UNDECIDED
    assert fits.same_chain(one, one)[0] == fits.PASSED
    assert (
        fits.same_chain(one, one._replace(draws=replace(one.draws, mu=one.draws.mu * 1.001)))[0] == "FAILED"
    )


@pytest.mark.parametrize(
    ("code", "seconds", "verdict", "grounds"),
    [
        ("1 / 0", 600, fits.FAILED, "ZeroDivisionError"),
        ("import time; time.sleep(600)", 0, fits.UNDECIDED, "out of time"),
    ],
)
def test_a_step_that_fails_or_overruns_is_not_passed(code, seconds, verdict, grounds):
    with pytest.raises(check.Stopped) as stopped:
        check.run_python(["-c", code], time.monotonic() + seconds)
    assert stopped.value.args[0] == verdict and grounds in stopped.value.args[1]


def test_the_report_says_that_no_card_was_checked_and_what_failed(tmp_path, monkeypatch):
    pytest.importorskip("triton")
    monkeypatch.setattr(hardware, "cards", lambda: 0)
    monkeypatch.setattr(check, "run_python", lambda *given: "3 passed in 1s")
    monkeypatch.setattr(check, "fit_apart", lambda *given: fits.Fit(*[None] * 6, ["OSError: no compiler"]))
    monkeypatch.setattr(sys, "argv", ["check-card", f"--from={tmp_path}", "--model=finished"])
    assert check.main() == 1
    report = (tmp_path / check.REPORT).read_text()
    assert "NO CARD WAS CHECKED" in report and "1 of 2 checks passed" in report
    assert "model=finished: FAILED\n    its kernels gave way to plain torch (OSError: no compiler)" in report
