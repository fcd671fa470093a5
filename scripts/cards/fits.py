"""One fit in a process of its own, and whether two fits agree.

python -m scripts.cards.fits KEYS FILE    fits with these keys, given as JSON, and pickles a `Fit` there
"""

import json
import pickle
import sys
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import wast_gpu
from scripts.cards.cases import patches
from wast_gpu.sampling import guard
from wast_gpu.sampling.hardware import interpreting
from wast_gpu.stats.mixing import mixing
from wast_gpu.stats.sample import Effort

PASSED, FAILED, UNDECIDED = "passed", "FAILED", "undecided"
LIMIT = 5.0  # standard errors. Of some 30 means, one is so far out in about one check of 50,000
LEAST_ERROR = 1e-3  # of a mean whose draws hardly move, and so understate it


class Fit(NamedTuple):
    model: Any
    draws: Any
    effort: Effort
    judged: np.ndarray  # the numbers of the features that convergence was judged on
    ess: float  # their median
    converged: bool
    failures: list[str]  # why its kernels gave way to plain torch, if they did

    def __str__(self) -> str:
        effort = self.effort
        work = f"{self.draws.shape[0]} chains × {effort.sweeps:,} sweeps in {effort.wall_seconds:.1f} s"
        worth = (
            f", ESS {self.ess / effort.wall_seconds:,.0f} a second" if self.converged else ", not converged"
        )
        return f"{effort.backend} on {effort.device}: {work}{worth}"


def fit(nodes: int, traits: int, **keys: Any) -> Fit:
    with guard.watching() as failures:
        posterior = wast_gpu.fit(patches(nodes, traits), progress=False, **keys)
    sample, found = posterior.sample, posterior.diagnostics
    converged = bool(posterior.converged)
    return Fit(sample.model, sample.draws, sample.effort, found.pairs, found.median_ess, converged, failures)


def same_chain(one: Fit, other: Fit) -> tuple[str, str]:
    """A verdict and its grounds, for two fits in float64 with the same seed and moves."""
    try:
        guard.require_same(one.draws.arrays(), other.draws.arrays(), "float64")
    except guard.WrongAnswer as error:
        return FAILED, str(error)
    return PASSED, "the chains are the same"


def same_posterior(one: Fit, other: Fit) -> tuple[str, str]:
    """The same for any two fits, by the means of the log score and of the features that matter to either."""
    which = np.union1d(one.judged, other.judged)
    means, errors = zip(_means(one, which), _means(other, which), strict=True)
    worst = (np.abs(np.subtract(*means)) / np.hypot(*errors)).max()
    grounds = (
        f"{len(which) + 1} means differ by at most {worst:.1f} standard errors, where {LIMIT:g} may pass"
    )
    if not (one.converged and other.converged):
        return UNDECIDED, f"a fit did not converge; {grounds}"
    return PASSED if worst <= LIMIT else FAILED, grounds


def _means(fitted: Fit, which: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """With their Monte Carlo standard errors."""
    features = [values for _, values in fitted.model.features(fitted.draws, which)]
    values = np.concatenate([*features, fitted.draws.log_score[None]])
    return values.mean((1, 2)), np.fmax(mixing(values).error, LEAST_ERROR)


if __name__ == "__main__":
    # Under its own name, so that what is pickled can be read elsewhere.
    from scripts.cards import fits, interpreter

    if interpreting():
        interpreter.quicken()
    Path(sys.argv[2]).write_bytes(pickle.dumps(fits.fit(**json.loads(sys.argv[1]))))
