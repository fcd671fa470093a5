"""Bayesian inference for the wave model of language and culture change."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from wast_gpu.data.table import Table
    from wast_gpu.errors import InputError
    from wast_gpu.runs.analyse.api import analyse
    from wast_gpu.runs.api import compare, contrast, fit, load, log_likelihood, read, resume, simulate
    from wast_gpu.stats.posterior import Posterior

__all__ = [
    "InputError",
    "Posterior",
    "Table",
    "analyse",
    "compare",
    "contrast",
    "fit",
    "load",
    "log_likelihood",
    "read",
    "resume",
    "simulate",
]

_HOMES = {
    "InputError": "errors",
    "Posterior": "stats.posterior",
    "Table": "data.table",
    "analyse": "runs.analyse.api",
}


def __getattr__(name: str) -> Any:
    # A name is imported on first use, so that reading a table does not wait for a compiler to load.
    if name == "__version__":
        return import_module("importlib.metadata").version("wast-gpu")
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES.get(name, 'runs.api')}"), name)


def __dir__() -> list[str]:
    return __all__
