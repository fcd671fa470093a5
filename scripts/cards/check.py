"""Checks WaST on this machine's card, and writes one report. Start it with scripts/check-card.

It runs the tests that need a card. Then it fits each model that can use one, on the card and on the CPU,
compares the two posteriors and times both. Without a card, it runs the kernels in Triton's interpreter.
The exit status is 1 if a check failed, and 2 if one was left undecided.
"""

import argparse
import json
import os
import pickle
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from scripts.cards.cases import models_for_a_card, models_with_kernels
from scripts.cards.fits import FAILED, PASSED, UNDECIDED, Fit, same_chain, same_posterior
from wast_gpu.cli.machine import describe
from wast_gpu.sampling import cards, hardware

REPORT = "check-card.txt"
ALL_SECONDS, TEST_SECONDS = 450, 230
GRACE_SECONDS = 5  # for a process to say how far it came


class Plan(NamedTuple):
    """keys: of both fits. tried, trusted: those of the fit with kernels, and of the one it is held to."""

    says: str
    marker: str
    keys: dict[str, Any]
    tried: dict[str, Any]
    trusted: dict[str, Any]
    compare: Callable[[Fit, Fit], tuple[str, str]]
    interpreted: bool = False


ON_A_CARD = Plan(
    "Each fit is of 6 nodes and 50 traits, and its time leaves out the compiling.",
    "gpu",
    {"nodes": 6, "traits": 50, "sampler": {"min_ess": 400, "max_minutes": 0.4}},
    {"device": "cuda"},
    {"device": "cpu", "seed": 1},
    same_posterior,
)
WITHOUT_ONE = Plan(
    "NO CARD WAS CHECKED, since there is none that torch can use. The kernels ran in Triton's interpreter,\n"
    "which shows neither a race between threads nor a card's speed.",
    "interpreter and not slow",
    {"nodes": 4, "traits": 12, "precision": "float64", "sampler": {"chains": 1, "sweeps": 2, "warmup": 0}},
    {"device": "cpu", "backend": "triton"},
    {"device": "cpu", "backend": "torch"},
    same_chain,
    interpreted=True,
)


class Stopped(Exception):
    """A check could not be made. The arguments are its verdict and the grounds."""


def run_python(arguments: list[str], deadline: float, interpreted: bool = False) -> str:
    """What it printed. It raises Stopped if the process fails, or has not ended by then."""
    variables = os.environ | {"TRITON_INTERPRET": str(int(interpreted)), "PYTHONWARNINGS": "ignore"}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    process = subprocess.Popen([sys.executable, *arguments], env=variables, start_new_session=True, **pipes)
    try:
        printed, _ = process.communicate(timeout=max(deadline - time.monotonic(), 0))
    except subprocess.TimeoutExpired:
        process.send_signal(signal.SIGINT)
        printed = ""
        with suppress(subprocess.TimeoutExpired):
            printed, _ = process.communicate(timeout=GRACE_SECONDS)
        verdict = FAILED if "\nFAILED " in printed else UNDECIDED
        raise Stopped(verdict, f"it ran out of time\n{_last_lines(printed)}") from None
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()
    if process.returncode:
        raise Stopped(FAILED, _last_lines(printed))
    return printed


def _last_lines(text: str) -> str:
    return "\n".join(text.strip().splitlines()[-20:])


def check_tests(plan: Plan, deadline: float) -> tuple[str, str]:
    workers = min(hardware.cores() // 2, 4)
    options = ["-q", "--tb=line", "-rfE", f"--numprocesses={workers if workers > 1 else 0}"]
    counts = run_python(["-m", "pytest", "-m", plan.marker, *options], deadline).strip().splitlines()[-1]
    return PASSED if " passed" in counts else UNDECIDED, counts


def fit_apart(keys: dict[str, Any], deadline: float, interpreted: bool = False) -> Fit:
    with TemporaryDirectory() as folder:
        file = Path(folder, "fit")
        run_python(["-m", "scripts.cards.fits", json.dumps(keys), str(file)], deadline, interpreted)
        return pickle.loads(file.read_bytes())


def check_model(plan: Plan, name: str, deadline: float) -> tuple[str, str]:
    keys = plan.keys | {"model": name}
    tried = fit_apart(keys | plan.tried, deadline, plan.interpreted)
    if tried.failures:
        return FAILED, f"its kernels gave way to plain torch ({tried.failures[0]})"
    trusted = fit_apart(keys | plan.trusted, deadline)
    verdict, grounds = plan.compare(tried, trusted)
    return verdict, f"{grounds}\n{tried}\n{trusted}"


def compile_ahead(plan: Plan, name: str, deadline: float) -> None:
    """Fills the caches of Triton and numba. A failure here comes again when the model is checked."""
    for keys in (plan.tried, plan.trusted):
        with suppress(Stopped):
            fit_apart(plan.keys | keys | {"model": name, "sampler": {"sweeps": 2}}, deadline)


def check(plan: Plan, models: list[str], write: Callable[[str], None]) -> list[str]:
    """Writes each check's lines as it ends, and returns the verdicts."""
    began, verdicts = time.monotonic(), []

    def judge(title: str, work: Callable[..., tuple[str, str]], *arguments: Any) -> None:
        try:
            verdict, grounds = work(*arguments)
        except Stopped as stopped:
            verdict, grounds = stopped.args
        verdicts.append(verdict)
        write("\n    ".join([f"\n{title}: {verdict}", *grounds.splitlines()]))

    with ThreadPoolExecutor(max(hardware.cores() // 2, 1)) as pool:
        for name in () if plan.interpreted else models:
            pool.submit(compile_ahead, plan, name, began + TEST_SECONDS)
        judge(f"tests marked {plan.marker.split()[0]}", check_tests, plan, began + TEST_SECONDS)
    for done, name in enumerate(models):
        now = time.monotonic()
        share = (began + ALL_SECONDS - now) / (len(models) - done)
        judge(f"model={name}", check_model, plan, name, now + share)
    write(
        f"\n{verdicts.count(PASSED)} of {len(verdicts)} checks passed, in {time.monotonic() - began:.0f} s."
    )
    return verdicts


def main() -> int:
    parser = argparse.ArgumentParser(prog="scripts/check-card", description=__doc__)
    parser.add_argument("--report", default=REPORT, help=f"by default, {REPORT}")
    parser.add_argument("--from", dest="folder", type=Path, default=Path(), help=argparse.SUPPRESS)
    parser.add_argument("--model", action="append", help="fit this model alone")
    given = parser.parse_args()
    if not find_spec("triton"):
        parser.exit(2, "There is nothing to check without Triton, which torch brings only on Linux.\n")
    present = hardware.cards()
    plan = ON_A_CARD if present and not cards.unusable("cuda") else WITHOUT_ONE
    path = given.folder / given.report
    with path.open("w", encoding="utf-8") as report:

        def write(text: str) -> None:
            for stream in (sys.stdout, report):
                print(text, file=stream, flush=True)

        write("\n".join([*describe("cuda" if present else "cpu", hardware.cores()), plan.says]))
        models = models_with_kernels() if plan.interpreted else models_for_a_card()
        verdicts = check(plan, given.model or models, write)
    print(f"The report is in {path}")
    return 1 if FAILED in verdicts else 2 if UNDECIDED in verdicts else 0


if __name__ == "__main__":
    sys.exit(main())
