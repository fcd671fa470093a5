"""The verdict, its grounds and its limits, in sentences that the terminal and the page share."""

import math
import shlex
import shutil
import textwrap

import numpy as np

from wast_gpu.data.text import count, quote
from wast_gpu.stats.columns import Columns
from wast_gpu.stats.heldout.analysis import Analysis
from wast_gpu.stats.heldout.lead import ERRORS_APART, Lead
from wast_gpu.stats.heldout.verdict import Verdict, constant_rows
from wast_gpu.words import one_line, series

FEW_SETS = 30
MEANINGS = ("meaning", "concept", "gloss")
MODELS = {"finished": "the waves", "tree": "the tree", "contact": "the tree with contact"}
ACCOUNTS = {"wave": "waves", "tree": "a tree", "contact": "a tree with contact"}
NOT_WITHOUT = "that does not hold without the traits that every node has"
NAT = (
    "A nat measures how well a model predicts: a lead of 1 nat makes the traits 2.7 times as probable, and a "
    "lead of 7 nats 1,000 times."
)


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def _does(name: str, verb: str) -> str:
    """A model with a regular verb that agrees with it."""
    return f"{MODELS[name]} {verb}{'s' * (not MODELS[name].endswith('s'))}"


def none_fits(analysis: Analysis) -> bool:
    return all(fits is False for fits in analysis.fits.values())


def verdict(analysis: Analysis) -> str:
    """One sentence, on the best of all the models."""
    found, buts = analysis.of_all, []
    if analysis.needs_constant_rows(found):
        buts.append(NOT_WITHOUT)
    if not found.doubt:
        buts += [f"the run was too short to judge {ACCOUNTS[name]}" for name in analysis.waiting]
    if none_fits(analysis):
        buts.append("neither model fits it" if len(analysis.fits) == 2 else "none of the models fits it")
    return _answer(analysis, found) + f", but {', and '.join(buts)}" * bool(buts) + "."


def _answer(analysis: Analysis, found: Verdict) -> str:
    if len(analysis.predictions) > 2 and found is analysis.of_all:
        better = {
            "wave": "Waves explain this table better than a tree does, with or without contact",
            "tree": "A tree explains this table best",
            "contact": "A tree with contact explains this table best",
        }
    else:
        better = {
            "wave": "Waves explain this table better than a tree does",
            "tree": "A tree explains this table better than waves do",
        }
    if found.doubt is None:
        return better[found.account]
    if found.doubt in ("small", "priors") and found.leader == "finished" and analysis.verdict == "wave":
        rival = MODELS[found.follower]
        return f"The verdict is undecided: waves lead the plain tree, but do not clearly lead {rival}"
    first, second = sorted(ACCOUNTS[analysis.accounts[name]] for name in (found.leader, found.follower))
    behind = ACCOUNTS["tree" if found.over_lossless or found.follower == "tree" else "contact"]
    doubts = {
        "treelike": "no two traits conflict, so a tree explains this table perfectly",
        "priors": f"waves lead {behind} by no more than the models' priors alone could give",
        "early": "the run was too short to compare the tree with waves",
        "chains": f"separate chains do not yet agree on how {first} compares with {second}",
        "small": f"this table does not clearly favour {first} or {second}",
    }
    return f"The verdict is undecided: {doubts[found.doubt]}"


def figures(lead: Lead, first: str = "finished", second: str = "tree") -> str:
    """Who leads whom by how much, with no full stop. first, second: the names of the lead's two models."""
    if math.isnan(lead.value):
        return "The time ran out before any held-out trait was predicted"
    ahead, behind = (first, second) if lead.value > 0 else (second, first)
    return (
        f"On traits that the fits had not seen, {_does(ahead, 'lead')} {MODELS[behind]} by "
        f"{_nats(abs(lead.value), lead)} ± {_nats(lead.error, lead)} nats"
    )


def _nats(value: float, lead: Lead) -> str:
    return f"{value:,.{int(lead.error < 10)}f}"


def grounds(found: Verdict) -> str:
    """The lead, and the one rule by which it does or does not decide."""
    lead = found.lead
    text = figures(lead, found.leader, found.follower)
    if math.isnan(lead.value):
        return f"{text}."
    if not lead.ripe:
        return f"{text}. The fits behind these figures were still warming up, so they decide nothing."
    if found.doubt == "treelike":
        return f"{text}. On such a table a lead says only whose priors suit it, and is no sign of contact."
    if over := found.over_lossless:
        return (
            f"{text}. But the tree's prior expects traits to be lost. Their lead over a tree that loses "
            f"none, and has no such prior, is only {_nats(over.value, over)} ± {_nats(over.error, over)}."
        )
    if found.doubt == "priors":
        return f"{text}. The priors alone could give them {lead.priors:,.0f}, one for each branch of a tree."
    if found.doubt == "chains":
        low, high = (_nats(end(lead.by_chain), lead) for end in (np.min, np.max))
        return f"{text}. But single chains give from {low} to {high}, and not all the same verdict."
    # Rounded down, so that a lead just short of the bar does not seem to reach it.
    errors = np.floor(10 * lead.value / lead.error) / 10 if lead.error else 0.0
    return f"{text}, which is {errors:.1f} standard errors. A verdict needs {ERRORS_APART:g}."


def all_grounds(analysis: Analysis) -> list[str]:
    """Of the best model; and then of the waves against the plain tree, if that is another comparison."""
    best, found = analysis.of_all, [grounds(analysis.of_all)]
    if {best.leader, best.follower} != {"finished", "tree"}:
        two = analysis.of_two
        answer = _answer(analysis, two) + f", but {NOT_WITHOUT}" * analysis.needs_constant_rows(two)
        found.append(f"Leaving contact aside, {answer[0].lower()}{answer[1:]}. {grounds(two)}")
    if "contact" in analysis.predictions and analysis.accounts["contact"] == "tree":
        found.append("No contact has a probability of 0.9, so the tree with contact counts as a tree.")
    return found


def on_constant_rows(analysis: Analysis) -> list[str]:
    """A caution for each answer that rests on the traits that every node has."""
    constant, found = constant_rows(analysis.finished.table.cells), []
    for each in (analysis.of_all, analysis.of_two):
        if analysis.needs_constant_rows(each):
            lead = each.lead
            part, whole = (_nats(value, lead) for value in (lead.by_trait[constant].sum(), lead.value))
            found.append(
                f"Of the {whole} nats by which {_does(each.leader, 'lead')} {MODELS[each.follower]}, {part} "
                f"come from the {count(int(constant.sum()), 'trait')} that every node has. The other traits "
                "alone do not give that verdict, and such traits say nothing about contact."
            )
    return list(dict.fromkeys(found))


def sides(parts: Columns, heading: str) -> dict[str, list[str]]:
    """The names whose part of the lead is clear of 0, by the model that they favour, the largest first."""
    ranked = parts.take(np.argsort(-np.abs(parts["lead"]), kind="stable"))
    clear = np.abs(ranked["lead"]) > ERRORS_APART * ranked["error"]
    return {
        name: ranked[heading][clear & (sign * ranked["lead"] > 0)].tolist()
        for name, sign in (("waves", 1), ("the tree", -1))
    }


def by_node(analysis: Analysis) -> str:
    said = [
        f"The traits of {series(nodes)} favour {model}."
        for model, nodes in sides(analysis.nodes, "node").items()
        if nodes
    ]
    return " ".join(said) or "No single node's traits clearly favour either model."


def by_trait(analysis: Analysis) -> str:
    lead = analysis.traits["lead"]
    waves, tree = int((lead > 1).sum()), int((lead < -1).sum())
    return (
        f"Of {count(len(lead), 'trait')}, waves predict {waves:,} better by more than one nat, and the tree "
        f"predicts {tree:,} better by as much."
    )


def cautions(analysis: Analysis) -> list[str]:
    found = [*on_constant_rows(analysis), *analysis.left_out]
    if none_fits(analysis):
        found.append(
            "Tables simulated from each model differ seriously from yours. Say so beside the verdict."
        )
    else:
        found += [
            f"{capital(_does(name, 'fail'))} the check of fit: tables simulated from that model differ "
            "seriously from yours."
            for name, fits in analysis.fits.items()
            if fits is False
        ]
    if None in analysis.fits.values():
        found.append("With report=false it is not checked whether the models fit.")
    if not analysis.settled and analysis.of_two.doubt not in ("early", "chains", "treelike"):
        found.append("The lead of waves has not settled, so a longer run may move it.")
    found += [
        f"The lead of {MODELS[name]} has not settled, so a longer run may move it."
        for name, other in analysis.others.items()
        if other.prediction and not other.settled
    ]
    for name, fit in analysis.posteriors.items():
        if not fit.converged:
            matters = "Whether any of them is sure may change too." if name in analysis.others else ""
            found.append(
                f"The fit of {MODELS[name]} has not converged, so do not report its {fit.model.feature}s "
                f"yet. {matters or 'The verdict does not depend on that.'}"
            )
    return found + _on_sets(analysis)


def _on_sets(analysis: Analysis) -> list[str]:
    sets, found = analysis.held_out.first.sets.max() + 1, []
    if sets < FEW_SETS:
        found.append(f"The error rests on only {sets} independent sets of traits, so it is itself uncertain.")
    likely = [column for column in analysis.finished.table.descriptions if column.lower() in MEANINGS]
    if likely and analysis.finished.sample.settings["data"]["sets"] is None and not analysis.set_column:
        found.append(
            f"Each trait was held out alone. If those with the same {quote(likely[0])} belong together, add "
            f"data.sets={shlex.quote(likely[0])}, or the error may be too small."
        )
    return found


def command(analysis: Analysis, folder: str) -> str | None:
    """How to go on, if more time would help."""
    settled = analysis.settled and all(other.settled for other in analysis.others.values())
    done = settled and all(fit.converged for fit in analysis.posteriors.values())
    fixed = analysis.finished.sample.settings["sampler"]["sweeps"] is not None
    return None if done else f"wast resume {shlex.quote(folder)}" + " sampler.sweeps=null" * fixed


def describe(analysis: Analysis, folder: str) -> str:
    """For the terminal."""
    width = max(min(88, shutil.get_terminal_size((89, 24)).columns - 1), 20)

    def wrapped(text: str, first: str = "") -> str:
        lines = textwrap.TextWrapper(
            width, first, " " * len(first), break_long_words=False, break_on_hyphens=False
        )
        return lines.fill(one_line(text))

    parts = [wrapped(verdict(analysis)), *map(wrapped, all_grounds(analysis))]
    if analysis.held_out.ripe and analysis.of_two.doubt not in ("treelike", "priors"):
        parts.append(wrapped(by_node(analysis)))
    parts.append("\n".join(wrapped(caution, "- ") for caution in cautions(analysis)))
    if again := command(analysis, folder):
        parts.append(f"To go on for longer:\n    {one_line(again)}")
    return "\n\n".join(filter(None, parts))
