"""How large each miss of the check of fit is, in words. On a large atlas some miss is always real."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from wast_gpu.stats.check import LARGE
from wast_gpu.stats.likeness import Measures
from wast_gpu.stats.misfits import NEAREST, NODES, ROWS
from wast_gpu.stats.misses import describe_miss

# Each word holds up to this multiple of the misfit that the check calls serious.
SIZES = {"slight": 0.5, "moderate": 1, "large": 2, "very large": np.inf}


def size_of(row: Mapping[str, Any]) -> str:
    """row: of `Check.statistics`."""
    excess = (row["misfit"] - row["expected"]) / LARGE[row["statistic"]]
    return next(word for word, most in SIZES.items() if excess <= most)


def sized_miss(row: Mapping[str, Any], tables: Measures, nodes: Sequence[str]) -> str:
    """The usual account of a miss, after its size. The other statistics' accounts have their own figures."""
    misfit, chance = row["misfit"], row["expected"]
    amounts = {
        ROWS: f": about {misfit:.0%} of the traits are more or less widespread than the model expects, "
        f"where chance alone gives {chance:.0%}",
        NODES: f": a typical place is off by {misfit:.1%} of the traits, "
        f"where chance alone gives {chance:.1%}",
        NEAREST: f": on a scale from 0 for the right nearest places to 1 for random ones, it is {misfit:.2f}",
    }
    size = f"A {size_of(row)} miss in the {row['statistic']}{amounts.get(row['statistic'], '')}."
    return f"{size} {describe_miss(row, tables, nodes)}"
