"""R-hat, effective sample size and Monte Carlo error (Vehtari et al. 2021), for many quantities at once.

The values are ArviZ's. It takes one quantity at a time, which is too slow for thousands of pairs or for
the run loop, and it has no R-hat for a single chain, whose two halves can still be compared.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.special import ndtri

FEWEST_DRAWS = 4


class Mixing(NamedTuple):
    """Each is (quantity,), and NaN where the draws cannot tell."""

    rhat: np.ndarray  # rank-normalised split R-hat: the larger of the bulk's and the folded draws'
    ess: np.ndarray  # bulk effective sample size
    error: np.ndarray  # Monte Carlo standard error of the mean


def mixing(values: np.ndarray) -> Mixing:
    """values: (quantity, chain, draw).

    A quantity that is always 0, such as the strength of an edge that never appears, has mixed perfectly.
    Any other that never moves belongs to a sampler that is stuck, and gets NaN.
    """
    result = Mixing(*np.full((3, len(values)), np.nan))
    if values.shape[-1] < FEWEST_DRAWS:
        return result
    split = halves(values).astype(float, copy=False)
    low, high = split.min((1, 2)), split.max((1, 2))
    zero = (low == 0) & (high == 0)
    result.rhat[zero], result.ess[zero], result.error[zero] = 1.0, split.shape[1] * split.shape[2], 0.0
    moving = (low < high) & np.isfinite(low) & np.isfinite(high)
    if moving.any():
        split = split[moving]
        bulk, folded = bulk_and_folded(split)
        result.rhat[moving] = np.fmax(_rhat(bulk), _rhat(folded))
        result.ess[moving] = _ess(bulk)
        result.error[moving] = values[moving].std((1, 2), ddof=1) / np.sqrt(_ess(split))
    return result


def tail_ess(values: np.ndarray) -> np.ndarray:
    """(quantity,) the smaller ESS of the 5% and the 95% quantile, from (quantity, chain, draw) values.

    A quantile that no draw exceeds, as for a clade that is in most draws, counts every draw.
    """
    if values.shape[-1] < FEWEST_DRAWS:
        return np.full(len(values), np.nan)
    split = halves(values)
    ess = np.full(len(values), float(split[0].size))
    tails = []
    for quantile in np.quantile(values.astype(float, copy=False), (0.05, 0.95), (1, 2), keepdims=True):
        below, tail = split <= quantile, ess.copy()
        if (moving := below.any((1, 2)) & ~below.all((1, 2))).any():
            tail[moving] = _ess(below[moving].astype(float))
        tails.append(tail)
    return np.minimum(*tails)


def chain_correlation(means: np.ndarray) -> float:
    """The mean over pairs of chains of the correlation between their (quantity, chain) means."""
    chains = means.shape[1]
    centred = means - means.mean(0)
    spread = np.linalg.norm(centred, axis=0)
    if chains < 2 or not (spread > 1e-12).all():
        return np.nan
    # The squared sum of unit vectors holds each with itself once, and each pair twice.
    return float(min((((centred / spread).sum(1) ** 2).sum() - chains) / (chains * (chains - 1)), 1))


def halves(values: np.ndarray) -> np.ndarray:
    """(quantity, 2 × chain, draw / 2) each chain's two halves, as chains of their own."""
    half = values.shape[-1] // 2
    return np.concatenate([values[..., :half], values[..., -half:]], axis=1)


def bulk_and_folded(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The normal scores of the draws, and those of their distances from the median."""
    return _normal_scores(values), _normal_scores(np.abs(values - np.median(values, (1, 2), keepdims=True)))


def _normal_scores(values: np.ndarray) -> np.ndarray:
    """Replaces each draw by the normal quantile of its rank. Ties share their mean rank."""
    flat = values.reshape(len(values), -1)
    size = flat.shape[1]
    quantile = ndtri((np.arange(2 * size - 1) / 2 + 1 - 3 / 8) / (size + 1 / 4))
    scores = np.empty_like(flat)
    for row, out in zip(flat, scores, strict=True):
        _, index, count = np.unique(row, return_inverse=True, return_counts=True)
        out[:] = quantile[2 * count.cumsum() - count - 1][index]
    return scores.reshape(values.shape)


def _rhat(values: np.ndarray) -> np.ndarray:
    draws = values.shape[-1]
    within, between = values.var(-1, ddof=1).mean(-1), values.mean(-1).var(-1, ddof=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.sqrt(between / within + (draws - 1) / draws)


def _ess(values: np.ndarray) -> np.ndarray:
    """Geyer's initial monotone sequence, over sums of two neighbouring autocorrelations."""
    count, chains, draws = values.shape
    values = values / np.abs(values).max((1, 2), keepdims=True)  # squares of tiny strengths would underflow
    means = values.mean(-1, keepdims=True)
    padded = fft.next_fast_len(2 * draws, real=True)
    power = (np.abs(fft.rfft(values - means, padded)) ** 2).mean(1)
    covariance = fft.irfft(power, padded)[:, :draws] / draws
    within = covariance[:, :1] * draws / (draws - 1)
    rho = 1 - (within - covariance) / (covariance[:, :1] + means.var(1, ddof=1))
    rho[:, 0] = 1
    usable = max((draws - 1) // 2, 1)
    sums = rho[:, 0 : 2 * usable : 2] + rho[:, 1 : 2 * usable : 2]
    ended = sums <= 0
    ended[:, -1] = True
    end, each = ended.argmax(1), np.arange(count)
    kept = np.minimum.accumulate(sums, 1) * (np.arange(usable) < end[:, None])
    last = np.where(sums[each, end] >= 0, rho[each, 2 * end], np.maximum(rho[each, 2 * end], 0))
    total = chains * draws
    return total / np.maximum(2 * kept.sum(1) - 1 + last, 1 / np.log10(total))
