"""Nested R-hat (Margossian et al. 2024), which judges many short chains.

R-hat asks that each chain by itself has covered the posterior. Nested R-hat asks only that the chains have
forgotten their starts. Chains that began at one point form a superchain, and the superchains' means must
agree. With M chains in each, chance alone adds at most 1 / M to the square of nested R-hat, which is so with
one draw per chain. Whatever it has beyond that comes from the starts.
"""

import numpy as np

from wast_gpu.stats.mixing import FEWEST_DRAWS, bulk_and_folded, halves

TOLERANCE = 1e-4  # the authors' τ: the variance that the starts may leave, over that of the posterior


def nested_bar(subchains: int) -> float:
    """The largest nested R-hat that passes: √(1 + 1 / M + τ)."""
    return float(np.sqrt(1 + 1 / subchains + TOLERANCE))


def nested_rhat(values: np.ndarray, subchains: int) -> np.ndarray:
    """(quantity,) from (quantity, chain, draw), in which each run of `subchains` chains shares its start.

    As for R-hat, it is the larger of the figures for the draws' ranks and for their folded ranks. The two
    halves of a superchain count as two, so that a drift which all chains share is seen as well. It is 1 for
    a quantity that never varies, and NaN without superchains or with too few draws.
    """
    count, chains, draws = values.shape
    if subchains < 2 or chains % subchains or draws < FEWEST_DRAWS or not count:
        return np.full(count, np.nan)
    scores = bulk_and_folded(halves(values).astype(float, copy=False))
    return np.maximum(*(_nested(each, subchains) for each in scores))


def _nested(values: np.ndarray, subchains: int) -> np.ndarray:
    values = values.reshape(len(values), -1, subchains, values.shape[-1])
    means = values.mean(-1)
    between = means.mean(-1).var(-1, ddof=1)
    within = (means.var(-1, ddof=1) + values.var(-1, ddof=1).mean(-1)).mean(-1)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(np.ptp(values, (1, 2, 3)) > 0, np.sqrt(1 + between / within), 1)
