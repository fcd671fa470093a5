"""The page's tables: which columns, under what headings, shown how. The displays are those of tables.js."""

from collections import Counter
from collections.abc import Iterable
from itertools import repeat
from typing import Any

import numpy as np

from wast_gpu.data.table import Table
from wast_gpu.report.tables import rounded
from wast_gpu.stats.columns import Columns, text
from wast_gpu.stats.diagnostics import Bar
from wast_gpu.stats.posterior import Posterior
from wast_gpu.words import one_line

LONGEST = 500  # rows of a ranking; the CSV has them all
FORMS = 4  # word forms beside a trait
Column = dict[str, Any]
ONES, FIT = ("ones", "Nodes that have it", "whole"), ("log_probability", "Log probability", "tenths")


def column(label: str, display: str, values: np.ndarray, **more: np.ndarray) -> Column:
    """Figures go to the page with the digits that they have in a CSV, and only the page rounds them."""

    def plain(array: np.ndarray) -> list[object]:
        return rounded(np.where(np.isfinite(array), array, np.nan) if array.dtype.kind == "f" else array)

    arrays = {"values": values, **more}
    return {"label": label, "display": display} | {
        key: plain(np.asarray(array)) for key, array in arrays.items()
    }


def pick(table: Columns, *specs: tuple[str, str, str]) -> list[Column]:
    """specs: (heading in the table, label on the page, display)."""
    return [column(label, display, table[heading]) for heading, label, display in specs]


def forms(table: Table, trait: str, node: str | None = None) -> str:
    """A trait's word form at the node or, failing that, its commonest forms."""
    found = table.words.get(trait, {})
    if node in found:
        return found[node]
    common = [form for form, _ in Counter(found.values()).most_common()]
    return ", ".join(common[:FORMS] + ["…"] * (len(common) > FORMS))


def words(table: Table, traits: Iterable[str], nodes: Iterable[str] | None = None) -> list[Column]:
    """The column of word forms that stands beside these traits, or none if the table has no words."""
    if not table.words:
        return []
    cells = zip(traits, repeat(None) if nodes is None else nodes, strict=False)
    return [column("Words", "long", text(forms(table, trait, node) for trait, node in cells))]


def traits(table: Table, listed: Columns, *specs: tuple[str, str, str]) -> list[Column]:
    """The column "trait" of `listed`, with the traits' word forms, and then those that `pick` gives."""
    return [column("Trait", "text", listed["trait"]), *words(table, listed["trait"]), *pick(listed, *specs)]


def _against_bar(table: Columns, judged: np.ndarray, bar: Bar) -> list[Column]:
    # The ESS is rounded down, so that one which misses the bar does not seem to meet it.
    return [
        column("R‑hat", "fine", table["rhat"], poor=judged & (table["rhat"] > bar.max_rhat)),
        column("ESS", "whole", np.floor(table["ess"]), poor=judged & (table["ess"] < bar.min_ess)),
    ]


def mixing(table: Columns, unsettled: np.ndarray, bar: Bar) -> list[Column]:
    """R-hat and ESS. The reader can list the `unsettled` rows alone."""
    rhat, ess = _against_bar(table, unsettled, bar)
    return [rhat | {"unsettled": unsettled.tolist()}, ess]


def common(posterior: Posterior) -> dict[str, list[Column]]:
    """The tables of any model, by the names that the templates know them by."""
    named = [parameter for parameter, _ in posterior.named.values()][:-1]
    order = np.argsort([parameter.minor for parameter in named], kind="stable")
    table, named = posterior.parameter_table.take(order), [named[row] for row in order]
    judged, statistics, noun = posterior.judged, posterior.check.statistics, posterior.model.feature
    bar = posterior.diagnostics.bar
    return {
        "judged": [
            *pick(
                judged, (noun, noun.capitalize(), "long"), ("mean", "Mean", "bar"), ("error", "Error", "fine")
            ),
            *mixing(judged, ~judged["settled"], bar),
        ],
        "parameters": [
            column("Parameter", "text", text(one_line(each.symbol) for each in named)),
            column(
                "Meaning", "text", text(each.meaning + " (fixed)" * (not each.inferred) for each in named)
            ),
            *pick(table, ("mean", "Mean", "number"), ("low", "5%", "number"), ("high", "95%", "number")),
            *_against_bar(table, table["inferred"], bar),
        ],
        "statistics": [
            *pick(
                statistics, ("statistic", "Compared", "text"), ("misfit", "Your table's distance", "number")
            ),
            column("A simulated table's", "number", statistics["expected"]),
            column(
                "Share of simulated tables as far off",
                "share",
                statistics["p_value"],
                poor=statistics["flagged"],
            ),
            column("Misfit", "text", statistics["level"], poor=statistics["flagged"]),
        ],
        "worst": traits(posterior.table, posterior.check.traits.take(slice(LONGEST)), ONES, FIT),
    }
