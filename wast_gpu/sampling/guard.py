"""The trial that a model's Triton kernels must pass before a fit uses them.

Triton's interpreter runs a block's threads in step, and uses no compiler. So only the card itself can show a
race between threads or a fault in the machine code. Each model writes its own trial from the parts here.
"""

import logging
import os
import shutil
import sysconfig
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

import numpy as np

from wast_gpu.sampling.torch_device import is_out_of_memory

Found = Mapping[str, np.ndarray]  # (chain, ...) arrays by name

OLDEST_TORCH = "2.11"
TOLERANCE = {"float64": 1e-7, "float32": 2e-3}  # relative, after a few steps

_log = logging.getLogger(__name__)
_trusted: ContextVar[bool] = ContextVar("trusted", default=False)
_watchers: ContextVar[tuple[list[str], ...]] = ContextVar("watchers", default=())


class WrongAnswer(ArithmeticError):
    """The kernels ran, and what they gave cannot be right."""


@contextmanager
def trusting() -> Iterator[None]:
    """Samplers that are built inside take their kernels without a trial."""
    token = _trusted.set(True)
    try:
        yield
    finally:
        _trusted.reset(token)


def trusted() -> bool:
    return _trusted.get()


@contextmanager
def watching() -> Iterator[list[str]]:
    """Gives a list, which gains the reason whenever kernels give way to plain torch inside."""
    failures: list[str] = []
    token = _watchers.set((*_watchers.get(), failures))
    try:
        yield failures
    finally:
        _watchers.reset(token)


def report(failure: str) -> None:
    """Tells those who are `watching` that plain torch runs in place of kernels, and why."""
    for failures in _watchers.get():
        if failure not in failures:
            failures.append(failure)


def failure_of(trial: Callable[[], object]) -> str:
    """Why the trial failed, or nothing. After a failure the caller must go on in plain torch."""
    if trusted():
        return ""
    try:
        trial()
    except Exception as error:  # Triton's failures, from a missing compiler on, share no type
        return give_up(error)
    return ""


def give_up(error: Exception) -> str:
    """Tells the user that the kernels failed, and returns the reason. A lack of memory is raised again."""
    if isinstance(error, MemoryError) or is_out_of_memory(error):
        raise error
    failure = briefly(error)
    advice = "Please report this." if isinstance(error, WrongAnswer) else _needs()
    _log.warning(
        "The Triton kernels failed (%s). %s Going on in plain torch, which is slower than device=cpu.",
        failure,
        advice,
    )
    report(failure)
    return failure


def briefly(error: BaseException) -> str:
    """The first cause, since Triton wraps it in a listing of the source for each function on the way."""
    while error.__cause__:
        error = error.__cause__
    text = getattr(error, "error_message", None) or str(error)
    return f"{type(error).__name__}: {' '.join(text.split())[:200]}"


def _needs() -> str:
    """Triton builds a small Python extension when it first launches a kernel."""
    present = {
        "C compiler": any(shutil.which(name) for name in (os.environ.get("CC", "gcc"), "clang")),
        "Python.h": Path(sysconfig.get_config_var("INCLUDEPY") or "", "Python.h").is_file(),
    }
    needs = f"They need torch {OLDEST_TORCH} or later, a C compiler and Python.h"
    if missing := [name for name, found in present.items() if not found]:
        return f"{needs}, and this machine has no {' and no '.join(missing)}."
    return f"{needs}."


def require_same(found: Found, expected: Found, precision: str) -> None:
    """Raises WrongAnswer unless the kernels' chains are those of plain torch.

    Rounding in float32 now and then turns a decision, and that chain then goes its own way. A fault shows
    in most chains. So in float32, one chain of four or more may differ.
    """
    tolerance, differing = TOLERANCE[precision], {}
    for name, values in expected.items():
        if values.dtype.kind == "f":
            same = np.isclose(found[name], values, rtol=tolerance, atol=tolerance / 100)
        else:
            same = found[name] == values
        differing[name] = ~same.reshape(len(same), -1).all(1)
    astray = np.any(list(differing.values()), 0)
    excused = int(precision == "float32" and len(astray) >= 4)
    if astray.sum() > excused:
        name = max(differing, key=lambda name: differing[name].sum())
        raise WrongAnswer(
            f"{astray.sum()} of {len(astray)} chains differ from those of plain torch, as in {name}"
        )


def require_repeatable(sweep: Callable[[], Found]) -> Found:
    """Raises WrongAnswer unless two calls give the same bits, as a race between threads would not."""
    first, second = sweep(), sweep()
    for name, values in first.items():
        for chain, (one, other) in enumerate(zip(values, second[name], strict=True)):
            if one.tobytes() != other.tobytes():
                raise WrongAnswer(f"one sweep, made twice, gave chain {chain} two values of {name}")
    return second
