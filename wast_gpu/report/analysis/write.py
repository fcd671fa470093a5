"""The files at the top of an analysis's folder."""

import json
from pathlib import Path

from wast_gpu.report.files import write_file
from wast_gpu.report.tables import write_columns
from wast_gpu.stats.heldout.analysis import Analysis

NAMES = ("summary.json", "comparison.csv", "comparison_nodes.csv", "figures", "report.html")


def write_comparison(analysis: Analysis, folder: Path) -> list[Path]:
    summary = json.dumps(analysis.summary, indent=2, allow_nan=False) + "\n"
    return [
        write_columns(analysis.traits, folder / "comparison.csv"),
        write_columns(analysis.nodes, folder / "comparison_nodes.csv"),
        write_file(folder / "summary.json", summary),
    ]


def write_page(analysis: Analysis, folder: Path, shown: str) -> list[Path]:
    """With its figures. shown: the folder as the user would type it."""
    from wast_gpu.report.analysis.figures import draw
    from wast_gpu.report.analysis.page import render

    drawn = draw(analysis, folder / "figures")
    pictures = {path.stem: path for path in drawn if path.suffix == ".png"}
    return [*drawn, write_file(folder / "report.html", render(analysis, pictures, shown))]
