"""The verdict of a comparison: who wins, if anyone does, and why."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from wast_gpu.data.text import count
from wast_gpu.stats.columns import Columns
from wast_gpu.words import series

_BIASES = {
    "evidence": "SMC may put a log evidence too low by as much as {:.1f} on a table of this size, and the "
    "errors do not show it.",
    "elpd": "Some traits are hard to leave out without fitting again, which may put a lead off by {:.1f} "
    "beyond its error. held_out=true does fit again.",
}


def reach_verdict(table: Columns, ranked_by: str) -> tuple[str | None, str]:
    """The winner or None, and the verdict. table: the columns of a `Comparison`, the best first."""
    measures = [ranked_by, "elpd"] if ranked_by == "evidence" else [ranked_by]
    if ranked_by == "elpd" and np.isfinite(table["log_evidence"]).sum() > 1:
        measures.append("evidence")
    sentences = []
    if unsettled := list(table["run"][~table["converged"]]):
        state = f"{series(unsettled)} {'has' if len(unsettled) == 1 else 'have'} not converged"
        if _held_out(table):
            sentences.append(f"{state}, but held-out traits are judged by their own chains.")
        else:
            sentences.append(f"No winner can be named, because {state}. `wast resume` goes on with a run.")
    for measure in measures:
        if measure == "evidence" and np.isnan(table["log_evidence"]).any():
            sentences.append("Only some runs have an evidence.")
        sentences += _finding(table, measure)
    sentences += [sentence for row in table for sentence in _cautions(row)]
    decided = _usable(table, ranked_by) and not table["too_close"].any()
    return table["run"][0] if decided else None, " ".join(sentences)


def _held_out(table: Columns) -> bool:
    return "chains_differ" in table


def _usable(table: Columns, measure: str) -> bool:
    return bool(table["converged"].all()) or (measure == "elpd" and _held_out(table))


def _finding(table: Columns, measure: str) -> list[str]:
    """By one measure, among the runs that have it."""
    difference = table[f"{measure}_difference"]
    order = np.argsort(-difference, kind="stable")[: max((~np.isnan(difference)).sum(), 2)]
    best, *rest = table.take(order)
    rivals = [row for row in rest if row[f"{measure}_too_close"]]
    behind = ", ".join(
        f"{row['run']} by {abs(row[f'{measure}_difference']):.1f} ± {row[f'{measure}_difference_error']:.1f}"
        for row in rivals or rest
    ).replace("± nan", "(error unknown)")
    words = (
        "evidence" if measure == "evidence" else "held-out traits" if _held_out(table) else "predictive fit"
    )
    if not _usable(table, measure):
        return [f"By {words}, {best['run']} leads {behind} so far."]
    if not rivals:
        return [f"By {words}, {best['run']} is best: it leads {behind}."]
    bias = max(row.get(f"{measure}_difference_bias", 0) for row in rivals)
    close = f"By {words}, it is too close to judge: {best['run']} leads {behind}."
    return [close, _BIASES[measure].format(bias)] if bias >= 1 else [close]


def _cautions(row: dict[str, Any]) -> Iterator[str]:
    if row.get("chains_differ"):
        yield f"Separate chains disagree on {row['run']}; raise sampler.max_minutes."
    if high := row.get("high_pareto_k"):
        yield (
            f"In {row['run']}, the Pareto k of {count(high, 'trait')} is above {row['pareto_k_bar']:.2f}, "
            "which makes its predictive fit less sure."
        )
    if unknown := row.get("unknown_pareto_k"):
        yield f"In {row['run']}, the Pareto k of {count(unknown, 'trait')} could not be computed."
    if row["fits"] is False:
        yield f"{row['run']} fails the check of fit."
