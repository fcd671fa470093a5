"""Ranks models that were fitted to the same table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import comb

import numpy as np

from wast_gpu.errors import InputError
from wast_gpu.stats.columns import Columns, text
from wast_gpu.stats.heldout.lead import Prediction, against_the_best
from wast_gpu.stats.heldout.verdict import treelike
from wast_gpu.stats.loo import error_of_sum
from wast_gpu.stats.pool import data_difference
from wast_gpu.stats.posterior import Posterior
from wast_gpu.stats.summary import log_evidence
from wast_gpu.stats.verdict import reach_verdict

ERRORS_APART = 2.0
# Smaller differences say little whatever their errors: in elpd, because the error itself is then
# unreliable (Sivula et al. 2020), and in log evidence, because they are odds of under 3 to 1.
LEAST_ELPD = 4.0
LEAST_LOG_EVIDENCE = float(np.log(3))
# SMC's particles lag behind their target, in all repeats alike, so its log evidence is too low by more than
# its error shows. At 10 nodes that is up to 2 (experiments/options). We take it to grow with the pairs.
EVIDENCE_BIAS, MEASURED_PAIRS = 2.0, 45
TREELIKE = (
    "No two traits conflict, so a tree explains this table perfectly, and a lead of another model is no sign "
    "of contact."
)


@dataclass(frozen=True, eq=False)
class Comparison:
    """table: a row for each run, the best first. Differences are from the best run by the same measure.
    ranked_by: "evidence" if every run has it, else "elpd".
    best: the winner, or None if a run has not converged or the runner-up is too close to judge. Held-out
        traits come from new fits, which are judged by their own chains.
    verdict: the same in words, with whatever should make the reader wary.
    """

    table: Columns
    ranked_by: str
    best: str | None
    verdict: str

    def __str__(self) -> str:
        return f"{self.table}\n\n{self.verdict}"


def check_comparable(runs: Mapping[str, Posterior]) -> None:
    if len(runs) < 2:
        raise InputError("A comparison needs at least two runs.")
    for run in runs.values():
        run.model.require_rows()
    (first_name, first), *others = runs.items()
    for name, other in others:
        if difference := data_difference(first.table, other.table):
            raise InputError(f"{first_name} and {name} cannot be compared: their data differ ({difference}).")


def compare(runs: Mapping[str, Posterior], held_out: Sequence[Prediction] = ()) -> Comparison:
    """Compares named runs by predictive fit across traits, and by evidence where they have it.

    held_out: each run's prediction of held-out traits, which then ranks them in place of leave-one-out.
    """
    check_comparable(runs)
    fit = against_the_best(held_out) if held_out else _by_elpd(list(runs.values()))
    columns = {"run": text(runs), **fit, **_by_evidence(list(runs.values()))}
    ranked_by = "evidence" if np.isfinite(columns["log_evidence"]).all() and not held_out else "elpd"
    columns["too_close"] = columns[f"{ranked_by}_too_close"]
    columns["converged"] = np.array([run.converged for run in runs.values()])
    fits = [not run.check.flagged if run.checks_fit else None for run in runs.values()]
    columns["fits"] = np.array(fits, object)
    full = Columns(columns).take(np.argsort(-columns[f"{ranked_by}_difference"], kind="stable"))
    hidden = {"elpd_too_close", "evidence_too_close"}
    if np.isnan(columns["log_evidence"]).all():
        hidden |= {heading for heading in columns if "evidence" in heading}
    table = Columns({heading: full[heading] for heading in full.headings if heading not in hidden})
    best, verdict = reach_verdict(full, ranked_by)
    if treelike(next(iter(runs.values())).table.cells):
        verdict += f" {TREELIKE}"
    return Comparison(table, ranked_by, best, verdict)


def _too_close(
    difference: np.ndarray, error: np.ndarray, bias: np.ndarray, least: float, best: int
) -> np.ndarray:
    """An error that is not known leaves a difference unjudged."""
    clear = np.isneginf(difference) | (-difference > np.maximum(ERRORS_APART * error, least) + bias)
    return ~clear & (np.arange(len(difference)) != best)


def _by_elpd(runs: list[Posterior]) -> dict[str, np.ndarray]:
    fits = [run.loo for run in runs]
    with np.errstate(invalid="ignore"):  # a row that a model cannot produce makes its elpd -inf
        elpd, own_error = np.array([(fit.elpd, fit.error) for fit in fits]).T
        best = int(elpd.argmax())
        top, difference = fits[best], elpd - elpd[best]
        error = np.array([np.hypot(error_of_sum(fit.pointwise - top.pointwise), fit.noise) for fit in fits])
    error = np.where(np.arange(len(fits)) == best, 0, np.hypot(error, top.noise))
    bias = np.array([0 if fit is top else fit.bias + top.bias for fit in fits], float)
    return {
        "elpd": elpd,
        "elpd_error": own_error,
        "elpd_noise": np.array([fit.noise for fit in fits]),
        "elpd_difference": difference,
        "elpd_difference_error": error,
        "elpd_too_close": _too_close(difference, error, bias, LEAST_ELPD, best),
        "max_pareto_k": np.array([np.fmax.reduce(fit.pareto_k) for fit in fits]),
        "high_pareto_k": np.array([(fit.pareto_k > fit.k_bar).sum() for fit in fits]),
        "unknown_pareto_k": np.array([np.isnan(fit.pareto_k).sum() for fit in fits]),
        "pareto_k_bar": np.array([fit.k_bar for fit in fits]),
        "elpd_difference_bias": bias,
    }


def _by_evidence(runs: list[Posterior]) -> dict[str, np.ndarray]:
    mean, own_error = np.array([log_evidence(run.sample) or (np.nan, np.nan) for run in runs]).T
    best = int(np.nan_to_num(mean, nan=-np.inf).argmax())
    difference = mean - mean[best]
    error = np.where(np.arange(len(runs)) == best, 0 * mean, np.hypot(own_error, own_error[best]))
    pairs = comb(runs[0].problem.nodes, 2)
    bias = EVIDENCE_BIAS * max(pairs / MEASURED_PAIRS, 1) * (np.arange(len(runs)) != best) + 0 * mean
    return {
        "log_evidence": mean,
        "log_evidence_error": own_error,
        "evidence_difference": difference,
        "evidence_difference_error": error,
        "evidence_too_close": _too_close(difference, error, bias, LEAST_LOG_EVIDENCE, best),
        "evidence_difference_bias": bias,
    }
