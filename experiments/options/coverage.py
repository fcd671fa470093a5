"""Fits tables simulated with each option, with it and without. Exits with 1 if a fit with it is off.

The truth is drawn from the prior, so a right sampler's 90% intervals hold it exactly 90% of the time.
"""

import argparse
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.stats import binom

from experiments.pages import publish, table
from wast_gpu.base.recording import Recording
from wast_gpu.data.table import ABSENT, LOST, NEVER
from wast_gpu.models.timed.problem import Problem
from wast_gpu.models.timed.samplers.build import build
from wast_gpu.models.timed.simulate import Traits, draw_parameters, simulate_traits
from wast_gpu.models.timed.state import Draws, Parameters
from wast_gpu.sampling.base import Sampler
from wast_gpu.sampling.hardware import choose
from wast_gpu.sampling.settings import SamplerSettings

NODES, TRAITS, LEVEL, UNKNOWN_SHARE = 6, 80, 0.9, 0.3
FALSE_ALARM = 0.001  # of one parameter's count, at either end
# Under the default prior half of the traits are inherited and few waves have spread, which says little.
PRIOR = {"inherited": 0.1, "mu_mean": 1.0}
PLAIN = Problem(np.zeros((TRAITS, NODES), np.uint8), np.zeros(TRAITS, int), np.zeros(NODES), **PRIOR)
_APART = np.diff(PLAIN.ends, axis=0)[0]  # the nodes stand evenly along a coast
OPTIONS = {
    "`data.min_present=2`": replace(PLAIN, recording=Recording(min_present=2)),
    "`data.all_ones=false`": replace(PLAIN, recording=Recording(all_ones=False)),
    "`data.unknown_hides=true`": replace(PLAIN, recording=Recording(unknown_hides=True)),
    "`L` and `N` cells": PLAIN,
    "two trait types": replace(PLAIN, kind=np.arange(TRAITS) % 2, kinds=("x", "y")),
    "dated nodes": replace(PLAIN, age=np.array([1, 0.5, 0, 0, 0, 0])),
    "geography": replace(PLAIN, distance=_APART / np.median(_APART)),
}


def quantities(problem: Problem, values: Parameters) -> dict[str, np.ndarray]:
    """(..., parameter) by group."""
    found = {
        "strengths": values.strength(problem.kind),
        "ν/μ": values.nu / values.mu,
        "μT": values.mu * values.horizon,
        "ε, ρ": np.stack([values.parallel, values.loss], -1),
    }
    if problem.dated:
        found["T"] = values.horizon
    if problem.distance is not None:
        found["λ, κ"] = np.stack([values.thinning, values.stretch], -1)
    return found


def sampler(problem: Problem, sweeps: int, seed: int) -> Sampler:
    settings = SamplerSettings(chains=1, sweeps=sweeps, bridges=False)
    return build(problem, settings, choose("cpu", "numba", 1), seed)


def sample(problem: Problem, sweeps: int, seed: int) -> Draws:
    chain = sampler(problem, sweeps, seed)
    return chain.advance(sweeps)[0, chain.warmup :]


def simulated(name: str, index: int) -> tuple[Parameters, Traits, np.random.Generator]:
    """A truth from the option's prior, the traits that it gave, and the generator to go on with."""
    rng, problem = np.random.default_rng([list(OPTIONS).index(name), index]), OPTIONS[name]
    truth = draw_parameters(problem, rng, 1)[0]
    unknown = rng.random(problem.cells.shape) < UNKNOWN_SHARE * problem.recording.unknown_hides
    unknown[unknown.all(1)] = False
    return truth, simulate_traits(problem, truth, rng, unknown=unknown, marked=problem is PLAIN), rng


def trial(name: str, index: int, sweeps: int) -> list[dict[str, np.ndarray]]:
    """With the option and without: whether each interval held the truth, and the strengths' squared error."""
    truth, traits, rng = simulated(name, index)
    problem, cells = OPTIONS[name], traits.cells
    blind = np.where(np.isin(cells, (LOST, NEVER)), ABSENT, cells).astype(np.uint8)
    true, results = quantities(problem, truth), []
    for fitted in (replace(problem, cells=cells), replace(PLAIN, cells=blind)):
        drawn = quantities(fitted, sample(fitted, sweeps, index))
        result = {"error": np.mean((drawn["strengths"].mean(0) - true["strengths"]) ** 2)}
        for group, values in drawn.items():
            # Ties are broken at random, since a strength is often exactly 0.
            tied = rng.random(len(true[group])) * (values == true[group]).mean(0)
            result[group] = np.abs((values < true[group]).mean(0) + tied - 0.5) < LEVEL / 2
        results.append(result)
    return results


def faults(held: dict[str, np.ndarray]) -> list[str]:
    """The groups that are off, from (table, parameter) booleans."""
    off = []
    for group, hits in held.items():
        low, high = binom.interval(1 - 2 * FALSE_ALARM, len(hits), LEVEL)
        # A table's parameters are not independent, so the error of their pool comes from the tables.
        error = max(hits.mean(1).std(ddof=1) / np.sqrt(len(hits)), np.sqrt(LEVEL * (1 - LEVEL) / hits.size))
        if ((hits.sum(0) < low) | (hits.sum(0) > high)).any() or abs(hits.mean() - LEVEL) > 3.3 * error:
            off.append(group)
    return off


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser("python -m experiments.options.coverage", description=__doc__)
    parser.add_argument("--tables", type=int, default=40)
    parser.add_argument("--sweeps", type=int, default=1200)
    parser.add_argument("--out", type=Path, default=Path(__file__).parent, help="where README.md is")
    chosen = parser.parse_args(arguments)
    coverage, errors, failed = [], [], False
    for name in OPTIONS:
        trials = [trial(name, index, chosen.sweeps) for index in range(chosen.tables)]
        sides = [
            {key: np.array([each[key] for each in side]) for key in side[0]}
            for side in zip(*trials, strict=True)
        ]
        squared = np.array([side.pop("error") for side in sides])
        for word, held in zip(("with", "without"), sides, strict=True):
            shares = {group: f"{hits.mean():.0%}" for group, hits in held.items()}
            own = " ".join(f"{group}: {shares.pop(group)}" for group in list(shares)[4:])
            verdict = {"its own": own, "off": "; ".join(faults(held))}
            coverage.append({"option": name if word == "with" else "", "fit": word, **shares, **verdict})
        failed |= bool(faults(sides[0]))
        rms = np.sqrt(squared.mean(1))
        gain_error = np.diff(squared, axis=0).std(ddof=1) / np.sqrt(chosen.tables) / rms.sum()
        gain = f"{rms[1] - rms[0]:.3f} ± {gain_error:.3f}"
        errors.append({"option": name, "with": f"{rms[0]:.3f}", "without": f"{rms[1]:.3f}", "gain": gain})
        print(errors[-1], *coverage[-2:], sep="\n", file=sys.stderr)
    low, high = binom.interval(1 - 2 * FALSE_ALARM, chosen.tables, LEVEL)
    method = (
        f"{chosen.tables} tables for each option, and one chain of {chosen.sweeps:,} sweeps for each fit. "
        "One parameter's share has a binomial error of "
        f"{np.sqrt(LEVEL * (1 - LEVEL) / chosen.tables):.1%}, and its count must be from "
        f"{low:.0f} to {high:.0f} tables."
    )
    publish(chosen.out, "coverage", f"{method}\n\n{table(coverage)}")
    publish(chosen.out, "errors", table(errors))
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
