"""Which device, back end and how many threads a run uses."""

import ctypes
import os
import re
from dataclasses import dataclass
from importlib.util import find_spec

from wast_gpu.errors import InputError
from wast_gpu.sampling import cgroups

BACKENDS = ("auto", "torch", "numba", "triton")
PRECISIONS = ("auto", "float32", "float64")


@dataclass(frozen=True)
class Hardware:
    """Resolved choices. Only `precision` may still be "auto", since it depends on the table."""

    device: str = "cpu"
    backend: str = "numba"
    threads: int = 1
    precision: str = "auto"


def cards() -> int:
    """How many CUDA cards torch can use. Importing torch takes seconds, so look for a driver first."""
    try:
        ctypes.CDLL("nvcuda.dll" if os.name == "nt" else "libcuda.so.1")
    except OSError:
        return 0
    import torch

    return torch.cuda.device_count() if torch.cuda.is_available() else 0


def interpreting() -> bool:
    """Whether Triton's interpreter is on. It runs kernels on the CPU, far too slowly for a real fit."""
    return os.environ.get("TRITON_INTERPRET") == "1"


def cores() -> int:
    """The cores that this process may keep busy. A quota is rounded down, as idle threads spin."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(int(min([allowed, *cgroups.cpu_quotas()])), 1)


def choose(
    device: str = "auto",
    backend: str = "auto",
    threads: int | None = None,
    precision: str = "auto",
    sampler: str = "latent",
) -> Hardware:
    """Refuses what cannot run, and settles each "auto": on a card if there is one, and its fastest back end.

    Whether that card is worth taking for a job is left to `runs.devices`.
    """
    if not re.fullmatch(r"auto|cpu|cuda(:\d+)?", str(device)):
        raise InputError(f"device is {device!r}, but must be auto, cpu, cuda or cuda:N.")
    for key, value, allowed in (("backend", backend, BACKENDS), ("precision", precision, PRECISIONS)):
        if value not in allowed:
            raise InputError(f"{key} is {value!r}, but must be one of {', '.join(allowed)}.")
    if threads is not None and (not isinstance(threads, int) or threads < 1):
        raise InputError(f"threads is {threads!r}, but must be a whole number from 1 up.")
    if sampler == "paper" and backend == "numba":
        raise InputError("sampler=paper runs on the torch pass, so it cannot take backend=numba.")
    if device == "auto":
        device = "cuda" if backend != "numba" and cards() else "cpu"
    if device == "cpu":
        if backend == "triton" and not interpreting():
            raise InputError("backend=triton needs a CUDA card, and the device is the CPU. Use backend=auto.")
        fastest = "torch" if sampler == "paper" else "numba"
    else:
        _check_card(device, backend)
        fastest = "triton" if find_spec("triton") else "torch"
    return Hardware(device, fastest if backend == "auto" else backend, threads or cores(), precision)


def _check_card(device: str, backend: str) -> None:
    if backend == "numba":
        raise InputError(f"backend=numba runs on the CPU, so it cannot take device={device}.")
    count = cards()
    if not count:
        raise InputError(f"device={device} needs a CUDA card, and torch finds none. Use device=cpu.")
    if int(device.partition(":")[2] or 0) >= count:
        raise InputError(f"device={device} does not exist: torch finds {count} CUDA card(s), from cuda:0.")
