"""The methods paragraph, to be pasted into a paper."""

import re
from collections.abc import Iterator, Sequence
from pathlib import PureWindowsPath
from typing import Any

import numpy as np

from wast_gpu.data.keys import show
from wast_gpu.data.table import LOST, NEVER, UNKNOWN
from wast_gpu.data.text import count
from wast_gpu.stats.check import SERIOUS, SMALL
from wast_gpu.stats.diagnostics import JUDGED_STRENGTH, MAX_EVIDENCE_ERROR
from wast_gpu.stats.posterior import Posterior
from wast_gpu.words import duration, figure, percent, series

_PATH_KEYS = ("file", "out", "data.nodes", "data.cost", "data.routes", "data.tree")
_PLAIN_NAMES = re.compile(r"matrix|data|table|traits|cldf|forms|values|\w+-metadata", re.IGNORECASE)


def table(posterior: Posterior) -> Iterator[str]:
    problem = posterior.problem
    unknown, lost, never = (int((problem.cells == cell).sum()) for cell in (UNKNOWN, LOST, NEVER))
    share = f", with {percent(unknown / problem.cells.size)} of the cells unknown" if unknown else ""
    yield f"The table has {count(problem.traits, 'trait')} at {problem.nodes} nodes{share}."
    if lost or never:
        yield f"Of the absences, {lost:,} are marked as lost (L) and {never:,} as never arrived (N)."
    recording = problem.recording
    rules = {
        f"found at fewer than {recording.min_present} nodes": recording.min_present > 1,
        "found wherever they are known": not recording.all_ones,
        "found only in unknown cells": recording.unknown_hides,
    }
    if recording.active:
        left_out = series([rule for rule, holds in rules.items() if holds])
        yield f"The likelihood allows for the table leaving out traits {left_out}."


def priors(posterior: Posterior, others: Sequence[str] = (), unit: str = "") -> Iterator[str]:
    """others: the priors of what is not a `Parameter`. unit: words on the unit that the priors are in."""
    listed, draw = posterior.model.parameters(), posterior.sample.draws[0, 0]
    stated = [*others, *(f"{each.symbol} ~ {each.prior}" for each in listed if each.prior)]
    yield f"The priors were {series(stated, 20)}{unit}."
    fixed = {
        x.symbol: x.of(draw).mean()
        for x in listed
        if f"model.{x.name}" in posterior.model.keys and not x.inferred
    }
    if named := [f"{symbol} = {figure(value)}" for symbol, value in fixed.items() if value]:
        yield f"We fixed {series(named)}."


def symbols(posterior: Posterior, sentences: Sequence[str]) -> Iterator[str]:
    """What the parameters mean that these sentences name by a symbol."""
    written = " ".join(sentences)
    meant = [
        f"{each.symbol} ({each.meaning})"
        for each in posterior.model.parameters()
        if len(each.symbol) <= 3 and re.search(rf"(?<![\w']){re.escape(each.symbol)}(?!\w)", written)
    ]
    if meant:
        yield f"The {'symbols are' if len(meant) > 1 else 'symbol is'} {series(meant, len(meant))}."


def sampling(posterior: Posterior) -> Iterator[str]:
    effort = posterior.sample.effort
    chains, draws = posterior.sample.draws.log_score.shape
    if effort.sampler == "smc":
        plan = f"{count(chains, 'independent repeat')} of {count(draws, 'particle')}"
        plan += f", each swept {count(effort.sweeps, 'time')}"
    else:
        plan = f"{count(chains, 'chain')} of {count(effort.sweeps, 'sweep')}"
        plan += f", less the first {effort.discarded:,}" * (effort.discarded > 0)
        plan += f", keeping one in {effort.thin}" * (effort.thin > 1)
    yield f"The posterior was sampled by {posterior.model.samplers[effort.sampler]}: {plan}."
    yield f"That took {duration(effort.wall_seconds)} ({effort.backend} on {effort.device})."
    yield from _convergence(posterior)
    if posterior.checks_fit:
        yield from _fit(posterior)
    if versions := posterior.sample.versions:
        yield f"Versions: {', '.join(f'{name} {version}' for name, version in versions.items())}."


def _convergence(posterior: Posterior) -> Iterator[str]:
    """The rule, what it was applied to and what it was not, and the outcome."""
    found, noun = posterior.diagnostics, posterior.model.feature
    smc = posterior.sample.effort.sampler == "smc"
    measure = "strength" if noun == "edge" else "probability"
    features = (
        f"each {noun} whose mean {measure} reached {JUDGED_STRENGTH} in some {'repeat' if smc else 'chain'}"
    )
    features += f" ({len(found.pairs):,} in all)"
    if len(found.pairs) == 1:
        features = f"the {noun} with the highest mean {measure}"
    yield (
        f"We required a rank-normalised split R-hat of at most {found.bar.max_rhat:g} and a bulk effective "
        f"sample size of at least {found.bar.min_ess:g} (Vehtari et al. 2021) of "
        f"{series([*found.rates, features], 40)}."
    )
    if size := found.bar.subchains:
        yield (
            f"The chains left the warm-up in groups of {size}, each group from one state. In place of R-hat, "
            f"a quantity could have a nested R-hat of at most {found.bar.max_nested_rhat:.3f} (Margossian et "
            f"al. 2024). The largest among the {noun}s was {found.nested_rhat:.3f}."
        )
    if smc:
        yield f"The log evidence had to have a standard error of at most {MAX_EVIDENCE_ERROR}."
    free = [each.symbol for each in posterior.model.parameters() if each.inferred and not each.judged]
    yield f"The rule did not cover {series([*free, 'the tail effective sample size'], 40)}."
    rhat, ess = np.array([(found.max_rhat, found.min_ess), *found.rates.values()]).T
    outcome = f"By this rule the run {'converged' if posterior.converged else 'had not converged'}"
    if posterior.sample.effort.in_warmup or not np.isfinite([rhat, ess]).all():
        yield f"{outcome}."
    else:
        yield (
            f"{outcome}: the largest R-hat was {rhat.max():.3f} and the smallest bulk effective sample size "
            f"{int(ess.min()):,}. The smallest tail effective sample size among the {noun}s was "
            f"{int(posterior.judged['tail_ess'].min()):,}."
        )


def _fit(posterior: Posterior) -> Iterator[str]:
    statistics = posterior.check.statistics
    yield (
        f"In a posterior predictive check we compared the table with {posterior.check.tables} simulated "
        f"ones, by {series(list(statistics['statistic']), 10)}."
    )
    found = [
        f"a {level} misfit in {series(list(names), 10)}"
        for level in (SERIOUS, SMALL)
        if len(names := statistics["statistic"][statistics["level"] == level])
    ]
    yield f"It found {', and '.join(found) or 'no misfit'}."


def subject(settings: dict[str, Any]) -> str:
    """A name for the data: its file's, or its folder's when the file's says nothing."""
    if not settings.get("file"):
        return ""
    path = PureWindowsPath(settings["file"])  # splits at either kind of slash
    folder = path.parent.parent if path.parent.name.lower() == "cldf" else path.parent
    return folder.name if _PLAIN_NAMES.fullmatch(path.stem) and folder.name else path.stem


def flat_settings(settings: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """Each key with its value as the command line writes it. The page is for sending, so paths are cut."""
    for key, value in settings.items():
        if isinstance(value, dict):
            yield from flat_settings(value, f"{prefix}{key}.")
        elif value and f"{prefix}{key}" in _PATH_KEYS:
            yield f"{prefix}{key}", PureWindowsPath(value).name
        else:
            yield f"{prefix}{key}", show(value)
