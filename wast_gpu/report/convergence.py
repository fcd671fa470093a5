"""Whether a run can be trusted yet, in words."""

import math
import shlex
from collections import Counter
from os import PathLike

from wast_gpu.data.text import count
from wast_gpu.sampling.settings import SamplerSettings
from wast_gpu.stats.diagnostics import (
    MAX_EVIDENCE_ERROR,
    evidence_error,
    evidence_settled,
    too_few_particles,
)
from wast_gpu.stats.posterior import Posterior
from wast_gpu.words import duration, series

_STOPS = {
    "time": "It stopped at its time limit.",
    "sweeps": "It stopped after the number of sweeps that was set.",
    "converged": "It stopped on meeting a less strict rule.",
    "interrupted": "It was interrupted.",
}


def _evidence_doubts(logs: tuple[float, ...]) -> list[str]:
    if evidence_settled(logs):
        return []
    if len(logs) == 1:
        return ["It has only 1 repeat, so the log evidence has no error and nothing checks it."]
    error = f"its error is {evidence_error(logs):.2f}, and should be at most {MAX_EVIDENCE_ERROR}"
    return [f"Its repeats disagree on the log evidence: {error}."]


def status(posterior: Posterior) -> list[str]:
    """What follows "has converged" or "has not converged": a paragraph or a few."""
    diagnostics, effort = posterior.diagnostics, posterior.sample.effort
    nouns = Counter(posterior.model.feature_nouns(diagnostics.pairs))
    judged = series([count(number, noun) for noun, number in nouns.items()])
    smc = effort.sampler == "smc"
    stop = _STOPS.get(effort.stopped, "")
    if effort.in_warmup:
        stage = "on its way from the prior to the posterior" if smc else "warming up"
        return [f"{stop} It was still {stage}, so nothing here is a result yet.".strip()]
    if math.isnan(diagnostics.max_rhat) or math.isnan(diagnostics.min_ess):
        return [f"{stop} It has too few draws to be judged, so nothing here is a result yet.".strip()]
    rhat = f"{diagnostics.max_rhat:.3f}" if diagnostics.max_rhat < 100 else "over 100"
    figures = f"the worst R-hat is {rhat} and the smallest effective sample size {int(diagnostics.min_ess):,}"
    if effort.subchains:
        figures = (
            f"the worst nested R-hat, which judges many short chains, is "
            f"{min(diagnostics.nested_rhat, 99):.3f} and the smallest effective sample size "
            f"{int(diagnostics.min_ess):,}"
        )
    if posterior.converged:
        chains = count(posterior.summary["chains"], "repeat" if smc else "chain")
        if posterior.summary["chains"] == 1:
            return [f"It has only {chains}, which is a weak check. Over the {judged} that matter, {figures}."]
        return [f"Its {chains} agree on the {judged} that matter: {figures}."]

    doubts = _evidence_doubts(posterior.sample.log_evidence)
    if diagnostics.converged:
        return [*doubts, f"The {judged} that matter have settled: {figures}."]
    most = round(diagnostics.bar.max_nested_rhat, 3) if effort.subchains else diagnostics.bar.max_rhat
    bar = f"at most {most:g} and at least {diagnostics.bar.min_ess:g}"
    rates = [_rate(name, *diagnostics.rates[name]) for name in diagnostics.unsettled_rates]
    waiting = [f"Among the parameters, {series(rates)} must still settle."] * bool(rates)
    if diagnostics.settled.all():
        done = f"{stop} The {judged} that matter have settled: {figures}.".strip()
        return [done, f"{waiting[0]} These figures should be {bar}.", *doubts]
    paragraphs = [f"{stop} Over the {judged} that matter, {figures}; they should be {bar}.".strip()]
    if ready := int(diagnostics.settled.sum()):
        plural = series([f"{noun}s" for noun in nouns])
        paragraphs[0] += f" Of those {plural}, {ready:,} {'has' if ready == 1 else 'have'} settled."
    if math.isfinite(agreement := diagnostics.chain_correlation):
        paragraphs[0] += f" Two chains' answers correlate at {math.floor(1000 * agreement) / 1000:.3f}."
    names, settled = posterior.judged[posterior.model.feature], posterior.judged["settled"]
    parts = {"Settled": list(names[settled]), "Not settled": list(names[~settled])}
    if not settled.any():
        paragraphs.append(f"No {' or '.join(nouns)} has settled.")
    else:
        paragraphs += [f"{state}: {series(part)}." for state, part in parts.items() if part]
    return paragraphs + waiting + doubts


def _rate(symbol: str, rhat: float, ess: float) -> str:
    if math.isnan(rhat + ess):
        return f"{symbol} (which has not moved)"
    return f"{symbol} (R-hat {min(rhat, 99):.3f}, effective sample size {int(ess):,})"


def next_step(posterior: Posterior, folder: str | PathLike[str] | None = None) -> tuple[str, str]:
    """For a run that has not converged: a sentence, and the command that it leads to, if there is one."""
    effort, logs = posterior.sample.effort, posterior.sample.log_evidence
    if not evidence_settled(logs):
        keys = "sampler.chains" if len(logs) == 1 else "sampler.particles or sampler.moves"
        return f"More sweeps cannot mend the evidence: fit again with a larger {keys}.", ""
    if logs and too_few_particles(posterior.sample.draws, posterior.diagnostics.bar):
        return "It has too few particles ever to converge: fit again with a larger sampler.particles.", ""
    command = ["wast", "resume", "RUN" if folder is None else shlex.quote(str(folder))]
    if effort.stopped == "sweeps":
        command.append("sampler.sweeps=null")
    remaining = posterior.diagnostics.remaining(effort)
    if remaining is None:
        return "It is too early to say how much longer it needs. To go on:", " ".join(command)
    sweeps, seconds = remaining
    # Twice the estimate is allowed, since it is rough and a run stops anyway once it converges.
    if 2 * seconds > 60 * SamplerSettings.max_minutes:
        command.append(f"sampler.max_minutes={10 * math.ceil(seconds / 300)}")
    # Chains that have not yet crossed between two answers say little about how often they will.
    about = "at least" if posterior.diagnostics.shortfall > 10 else "about"
    more = f"{duration(seconds)} more ({count(int(float(f'{sweeps:.2g}')), 'sweep')})"
    return f"It needs {about} {more}. To go on:", " ".join(command)
