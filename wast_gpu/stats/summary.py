"""The contents of `summary.json`."""

import math
from typing import Any

import numpy as np
from scipy.special import logsumexp

from wast_gpu.stats.diagnostics import Diagnostics, evidence_error
from wast_gpu.stats.parameters import interval
from wast_gpu.stats.sample import Sample

FORMAT_VERSION = 1


def log_evidence(sample: Sample) -> tuple[float, float] | None:
    """The log evidence and its standard error, from SMC's independent repeats.

    Each repeat is unbiased for the evidence, not for its log, so the evidences are averaged. The error is
    the standard error of the logs, which unlike the delta method's keeps growing as the repeats disagree.
    """
    logs = np.array(sample.log_evidence)
    if not len(logs):
        return None
    return float(logsumexp(logs) - np.log(len(logs))), evidence_error(sample.log_evidence)


def summarise(
    sample: Sample, diagnostics: Diagnostics, converged: bool, own: dict[str, Any]
) -> dict[str, Any]:
    """Plain values that JSON can hold. own: the keys that a model's summaries add or replace."""
    problem, effort = sample.problem, sample.effort
    chains, draws = sample.draws.log_score.shape
    more_sweeps, more_seconds = diagnostics.remaining(effort) or (None, None)
    summary: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "model": sample.settings.get("model", {}).get("name"),
        "converged": converged,
        "fits": None,
        "misfit": None,
        "max_rhat": diagnostics.max_rhat,
        "min_ess": diagnostics.min_ess,
        "median_ess": diagnostics.median_ess,
        "min_tail_ess": None,
        "max_error": diagnostics.max_error,
        "judged": len(diagnostics.pairs),
        "settled": diagnostics.settled.sum(),
        "chain_correlation": diagnostics.chain_correlation,
        "bar": diagnostics.bar.figures(),
        **({"nested_rhat": diagnostics.nested_rhat} if effort.subchains else {}),
        "sweeps": effort.sweeps,
        "chains": chains,
        "discarded": effort.discarded,
        "thin": effort.thin,
        "draws": draws,
        "stopped": effort.stopped,
        "cpu_seconds": effort.cpu_seconds,
        "wall_seconds": effort.wall_seconds,
        "sampler": effort.sampler,
        "device": effort.device,
        "backend": effort.backend,
        "nodes": problem.nodes,
        "traits": problem.traits,
        **_parameters(sample),
        "unsettled": sample.model.feature_names(sample.table.nodes, diagnostics.pairs[~diagnostics.settled]),
        "unsettled_rates": diagnostics.unsettled_rates,
        "more_sweeps": more_sweeps,
        "more_seconds": more_seconds,
        "acceptance": effort.acceptance,
    }
    if evidence := log_evidence(sample):
        summary["log_evidence"] = dict(zip(("mean", "error"), evidence, strict=True))
    return plain(sample.model.amend_summary(summary | own))


def _parameters(sample: Sample) -> dict[str, Any]:
    """One that each trait type has its own of is the mean over traits, and `types` has each type's."""
    kinds, kind = sample.model.trait_types()
    counts, named = np.bincount(kind, minlength=len(kinds)), {}
    types: dict[str, Any] = {name: {"traits": count} for name, count in zip(kinds, counts, strict=True)}
    for parameter in sample.model.parameters():
        values = parameter.of(sample.draws)
        named[parameter.name] = interval(values @ (counts / len(kind)) if parameter.per_type else values)
        for index, name in enumerate(kinds if parameter.per_type else ()):
            types[name][parameter.name] = interval(values[..., index])
    return named | {"types": types} if len(kinds) > 1 else named


def plain(value: Any) -> Any:
    """As JSON can hold it: a number that is not finite becomes None."""
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value
