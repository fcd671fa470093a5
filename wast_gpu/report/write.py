"""Every result file of a run."""

import json
from collections.abc import Callable
from os import PathLike
from pathlib import Path

from wast_gpu.report.analysis.banner import banner
from wast_gpu.report.files import write_file
from wast_gpu.report.netcdf import netcdf
from wast_gpu.report.tables import write_columns
from wast_gpu.stats.posterior import Posterior


def write_results(
    posterior: Posterior,
    folder: str | PathLike[str],
    core_only: bool = False,
    step: Callable[[str], None] = lambda name: None,
) -> list[Path]:
    """Writes the results into `folder`, each file whole or not at all, and returns their paths.

    The core files come first, so that they are there whatever happens later: the core tables,
    posterior.nc and summary.json, which waits for the check of fit. step: hears of each piece as it begins.
    """
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    posterior.checks_fit |= not core_only
    step("the main tables")
    core = posterior.core_tables()
    written = [write_columns(columns, folder / f"{stem}.csv") for stem, columns in core.items()]
    written += [write_file(folder / name, text) for name, text in posterior.core_files().items()]
    step("posterior.nc")
    written.append(write_file(folder / "posterior.nc", netcdf(posterior.inference_data)))
    step("the check of fit" if posterior.checks_fit else "summary.json")
    summary = json.dumps(posterior.summary, indent=2, ensure_ascii=False, allow_nan=False)
    written.append(write_file(folder / "summary.json", summary + "\n"))
    if core_only:
        return written

    step("the other tables")
    # Matplotlib takes a second or two to import, which the core files need not pay.
    from wast_gpu.report.drawing.style import house_style
    from wast_gpu.report.figures.gallery import save_figures
    from wast_gpu.report.page.render import render

    for stem, columns in posterior.tables().items():
        if stem not in core:
            step(f"{stem}.csv")
            written.append(write_columns(columns, folder / f"{stem}.csv"))
    step("the files for other programs")
    view = posterior.model.view(posterior)
    written += [write_file(folder / name, content) for name, content in view.exports().items() if content]
    step("the layout of the figures")
    drawn = []
    with house_style(view.fonts):
        drawers = view.figures()
        for number, (name, draw) in enumerate(drawers.items(), 1):
            step(f"figure {number} of {len(drawers)}, {name}")
            drawn += save_figures({name: draw}, folder / "figures")
    step("the page")
    pictures = {path.stem: path for path in drawn if path.suffix == ".png"}
    page = render(view, pictures, banner(folder.absolute()))
    return [*written, *drawn, write_file(folder / "report.html", page)]
