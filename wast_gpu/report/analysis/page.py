"""Fills the template of the analysis's page."""

from pathlib import Path

import jinja2
import numpy as np
from markupsafe import Markup

from wast_gpu.data.table import PRESENT, UNKNOWN
from wast_gpu.data.text import count
from wast_gpu.report.analysis import words
from wast_gpu.report.page import listings, methods
from wast_gpu.report.page.listings import LONGEST, Column, column, pick
from wast_gpu.report.page.render import picture
from wast_gpu.stats.columns import Columns, text
from wast_gpu.stats.heldout.analysis import Analysis
from wast_gpu.words import series

PACKAGES = ("wast_gpu.report.analysis", "wast_gpu.report.page")
LEAD = ("lead", "Lead of waves (nats)", "tenths")


def _parts(parts: Columns, heading: str) -> list[Column]:
    ranked = parts.take(np.argsort(-np.abs(parts["lead"]), kind="stable"))
    return pick(ranked, (heading, heading.capitalize(), "text"), LEAD, ("error", "Standard error", "tenths"))


def _traits(analysis: Analysis, sign: int) -> list[Column]:
    """The traits that favour one model, the strongest first."""
    lead, table = sign * analysis.traits["lead"], analysis.finished.table
    order = np.argsort(-lead, kind="stable")[: min((lead >= 0.05).sum(), LONGEST)]
    nodes = text(table.nodes)

    def where(row: np.ndarray) -> str:
        has = row == PRESENT
        if 3 * (~has).sum() < has.sum():
            others = [
                name + " (unknown)" * int(cell == UNKNOWN)
                for name, cell in zip(nodes[~has], row[~has], strict=True)
            ]
            return f"all but {series(others, 12)}" if others else "every node"
        return series(list(nodes[has]), 12)

    return [
        column("Trait", "text", analysis.traits["trait"][order]),
        *listings.words(table, analysis.traits["trait"][order]),
        column("By, in nats", "tenths", lead[order]),
        column("Found at", "long", text(map(where, table.cells[order]))),
    ]


def render(analysis: Analysis, pictures: dict[str, Path], folder: str) -> str:
    loader = jinja2.ChoiceLoader([jinja2.PackageLoader(name, "") for name in PACKAGES])
    environment = jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {"count": count, "series": series, "capital": words.capital}

    def assets(*names: str) -> Markup:
        return Markup("\n".join(loader.get_source(environment, name)[0] for name in names))

    listed = {}
    if not np.isnan(analysis.lead):
        listed["nodes"] = _parts(analysis.nodes, "node")
        listed["for_waves"] = _traits(analysis, 1)
        listed["for_tree"] = _traits(analysis, -1)
        listed |= {"groups": _parts(analysis.groups, "group")} if analysis.groups else {}
    return environment.get_template("analysis.html").render(
        analysis=analysis,
        words=words,
        summary=analysis.summary,
        findings={
            name: fit.model.view(fit).lead()
            for name, fit in analysis.posteriors.items()
            if name in analysis.others
        },
        subject=methods.subject(analysis.finished.sample.settings),
        command=words.command(analysis, folder),
        pictures={name: picture(path) for name, path in pictures.items()},
        tables={
            name: {"columns": columns, "page": 8} for name, columns in listed.items() if columns[0]["values"]
        },
        style=assets("page.css", "analysis.css"),
        script=assets("tables.js", "figures.js"),
    )
