"""A model's parameters as users read them: by name, and with their intervals."""

from dataclasses import replace
from typing import Any

import numpy as np

from wast_gpu.base.model import Model, Parameter
from wast_gpu.stats.columns import Columns, text
from wast_gpu.stats.mixing import mixing

INTERVAL = (0.05, 0.95)
LOG_SCORE = Parameter("log_score", "log score", "how well a draw explains the table")
Named = dict[str, tuple[Parameter, np.ndarray]]


def by_name(draws: Any, model: Model) -> Named:
    """Each parameter with its (...) values. With several trait types, one is named like "mu (lexical)"."""
    kinds, named = model.trait_types()[0], {}
    for each in model.parameters():
        values = each.of(draws)
        if not each.per_type:
            named[each.name] = each, values
        for index, kind in enumerate(kinds if each.per_type else ()):
            suffix = f" ({kind})" * (len(kinds) > 1)
            named[each.name + suffix] = replace(each, symbol=each.symbol + suffix), values[..., index]
    return named


def interval(values: np.ndarray) -> dict[str, float]:
    """The mean and the central 90% interval."""
    low, high = np.quantile(values, INTERVAL).tolist()
    # Summing a fixed value would change its last digits.
    return {"mean": low if np.ptp(values) == 0 else float(values.mean()), "low": low, "high": high}


def summarise_parameters(named: Named) -> Columns:
    """A row for each parameter, from its (chain, draw) values."""
    with np.errstate(invalid="ignore"):  # a log score may be -inf early in warm-up
        intervals = [interval(values) for _, values in named.values()]
        rhat, ess, _ = mixing(np.array([values for _, values in named.values()], float))
    free = np.array([parameter.inferred for parameter, _ in named.values()])
    return Columns(
        {
            "parameter": text(named),
            **{key: np.array([each[key] for each in intervals]) for key in ("mean", "low", "high")},
            "rhat": np.where(free, rhat, np.nan),
            "ess": np.where(free, ess, np.nan),
            "inferred": free,
        }
    )
