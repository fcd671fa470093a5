"""Draws the results again from saved runs.

  wast report RUN                  in the run's own folder, or in out=DIR
  wast report RUN RUN ...          pools runs of one model and table that have different seeds
  wast report SWEEP                pools the jobs that differ only in their seed, and writes sweep.csv

data.nodes=FILE gives a run new coordinates and groups, unless its model used the old ones.
report=false skips the figures and the page. These keys set the figures for a journal:
"""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wast_gpu.cli import analyse
from wast_gpu.cli.arguments import names, scalar, split, unquote, value
from wast_gpu.cli.manual import columns
from wast_gpu.data.keys import show
from wast_gpu.report import look
from wast_gpu.runs.settings import Settings

if TYPE_CHECKING:
    from wast_gpu.stats.posterior import Posterior

PRINTED = ("chains", "converged", "misfit", "max_rhat", "min_ess", "sweeps")
FIGURES = "figures."


def manual() -> str:
    return columns((FIGURES + key, text) for key, text in look.KEYS.items())


def _figure_value(key: str, text: str) -> Any:
    if key == "labels" and text.lower() not in ("true", "false", "null"):
        return unquote(text)
    return names(text) if key in ("colours", "formats") else scalar(text)


def main(arguments: Sequence[str]) -> int:
    paths, keys = split(arguments, ["out", "report", "data.nodes", *(FIGURES + key for key in look.KEYS)])
    chosen = {key: _figure_value(key, keys.pop(FIGURES + key)) for key in look.KEYS if FIGURES + key in keys}
    settings = Settings.from_keys({key: value(key, text) for key, text in keys.items()})

    from wast_gpu.runs.analyse.folder import is_analysis
    from wast_gpu.runs.folder import shown
    from wast_gpu.runs.redraw import redraw
    from wast_gpu.runs.saved import find_runs

    nodes = (
        [node for run in find_runs(paths) for node in run.open().table.nodes] if "labels" in chosen else []
    )
    with look.using(look.Look.checked(list(dict.fromkeys(nodes)), chosen, FIGURES)):
        if len(paths) == 1 and is_analysis(paths[0]):
            return analyse.go_on(
                paths[0], {key: value(key, text) for key, text in keys.items()}, sample=False
            )
        drawn = redraw(paths, settings.out, settings.report, settings.data.nodes)
    if drawn.rows:
        print(tabulate(drawn.rows), end="\n\n")
    if drawn.posterior is None:
        print(f"The table is in {shown(drawn.path)}")
    else:
        show_results(drawn.posterior, drawn.path)
    return 0


def show_results(posterior: "Posterior", path: Path) -> None:
    from wast_gpu.report.terminal import describe
    from wast_gpu.runs.folder import RunFolder

    folder = RunFolder(path)
    print(describe(posterior, str(folder) if folder.holds_run else None))
    print(f"\nThe results are in {folder}")
    if (path / "report.html").exists():
        print(f"Open {Path(str(folder), 'report.html')} in a browser.")


def tabulate(rows: Sequence[dict[str, Any]]) -> str:
    """What varied, and the main figures."""
    known = list(rows[0])
    means = known[known.index("cpu_seconds") + 1 : known.index("log_evidence")]
    headings = [*known[: known.index("chains")], *PRINTED, *means[:3]]
    cells = [headings, *(["" if row.get(h) is None else show(row[h]) for h in headings] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in cells)
