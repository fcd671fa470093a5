"""The two files of a contrast."""

from pathlib import Path

import jinja2
from markupsafe import Markup

from wast_gpu.network import contrast as rules
from wast_gpu.report.files import write_file
from wast_gpu.report.network.edges import pair_names
from wast_gpu.report.page import listings, render
from wast_gpu.report.page.listings import column, pick
from wast_gpu.report.page.section import FRAME
from wast_gpu.report.tables import write_columns
from wast_gpu.stats.columns import text
from wast_gpu.stats.diagnostics import JUDGED_STRENGTH


def write_contrast(contrast: rules.Contrast, folder: Path) -> Path:
    """Returns the page's path."""
    folder.mkdir(parents=True, exist_ok=True)
    write_columns(contrast.table, folder / "contrast.csv")
    loader = jinja2.ChoiceLoader([jinja2.PackageLoader(name, "") for name in (__package__, FRAME)])
    environment = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)
    tables = {name: {"columns": columns, "page": 15} for name, columns in _tables(contrast).items()}
    page = environment.get_template("contrast.html").render(
        contrast=contrast,
        rules=rules,
        least=JUDGED_STRENGTH,
        longest=listings.LONGEST,
        style=Markup(loader.get_source(environment, "page.css")[0]),
        script=Markup(loader.get_source(environment, "tables.js")[0]),
        data=render.script_safe({"tables": tables}),
    )
    return write_file(folder / "contrast.html", page)


def _tables(contrast: rules.Contrast) -> dict[str, list[listings.Column]]:
    runs, different = contrast.runs, contrast.different
    edges = [column("Edge", "text", text(pair_names(contrast.table.take(slice(0, None, len(runs))))))]
    strengths = (contrast.column(heading) for heading in ("strength", "strength_low", "strength_high"))
    for name, strength, low, high in zip(runs, *strengths, strict=True):
        edges.append(column(name, "bar", strength, low=low, high=high))
    for each in edges:
        each |= {key: values[: listings.LONGEST] for key, values in each.items() if isinstance(values, list)}
    return {
        "edges": edges,
        "different": [
            column("Edge", "text", text(pair_names(different))),
            *pick(different, ("stronger_in", "Stronger in", "text"), ("stronger", "Strength there", "share")),
            *pick(different, ("weaker_in", "Weaker in", "text"), ("weaker", "Strength there", "share")),
        ],
        "groups": [
            column("Node", "text", text(contrast.nodes)),
            *(column(name, "whole", own) for name, own in zip(runs, contrast.groups, strict=True)),
        ],
    }
