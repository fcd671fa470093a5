"""`wast report`: results from saved runs, with a job's runs pooled and a sweep's jobs in one table."""

import os
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from wast_gpu.data.text import write_csv
from wast_gpu.errors import InputError
from wast_gpu.report.files import replacing
from wast_gpu.runs.changes import with_files
from wast_gpu.runs.folder import RunFolder, file_name, new_folder
from wast_gpu.runs.publish import publish
from wast_gpu.runs.record import Identity
from wast_gpu.runs.saved import find_runs, pooled, variants
from wast_gpu.stats.posterior import Posterior

TABLE = "sweep.csv"
FIGURES = ("chains", "converged", "max_rhat", "min_ess", "median_ess", "max_error", "sweeps", "cpu_seconds")
FIT = ("fits", "misfit")


@dataclass(frozen=True)
class Redrawn:
    """One posterior and its folder, or else the rows of a sweep's table and the file that holds them."""

    path: Path
    posterior: Posterior | None = None
    rows: Sequence[dict[str, Any]] = ()


def redraw(
    paths: Sequence[str], out: str | None = None, page: bool = True, nodes: str | None = None
) -> Redrawn:
    """nodes: a new `data.nodes`, which the runs keep."""
    runs = find_runs(paths)
    if nodes:
        _move_nodes(runs, nodes)
    if len(runs) > 1 and (jobs := variants(runs)):
        parent = RunFolder(out or os.path.commonpath([run.path.parent for run in runs])).path
        return _redraw_sweep(jobs, parent, parent if out else parent / "pooled", page)
    target = RunFolder(out or (runs[0].path if len(runs) == 1 else new_folder("pooled")))
    return Redrawn(target.path, _write(runs, target, page))


def _move_nodes(runs: Sequence[RunFolder], nodes: str) -> None:
    """If one run must refuse the file, none is changed."""
    with ExitStack() as locks:
        for run in runs:
            locks.enter_context(run.locked())
        records = [with_files(run.open(), {"data.nodes": nodes}) for run in runs]
        for run, record in zip(runs, records, strict=True):
            run.save(record)
            run.describe(record)


def _redraw_sweep(
    jobs: dict[str, dict[RunFolder, Identity]], parent: Path, pools: Path, page: bool
) -> Redrawn:
    """Jobs that differ only in their seed are pooled. The table has a row per job, and one per pool."""
    singles = (each for runs in jobs.values() for each in runs.items())
    rows = [_row(own.varied, pooled([run]), run, page) for run, own in singles]
    posterior = None
    for label, runs in jobs.items():
        if len(runs) > 1:
            target = RunFolder(pools if len(jobs) == 1 else pools / file_name(label))
            posterior = _write(list(runs), target, page)
            rows.append(_row(next(iter(runs.values())).varied | {"seed": "pooled"}, posterior, target, page))
    headings = list(dict.fromkeys(heading for row in rows for heading in row))
    parent.mkdir(parents=True, exist_ok=True)
    with replacing(parent / TABLE) as draft:
        write_csv(draft, headings, ([row.get(heading) for heading in headings] for row in rows))
    return Redrawn(pools, posterior, rows) if len(jobs) == 1 else Redrawn(parent / TABLE, None, rows)


def _write(runs: Sequence[RunFolder], target: RunFolder, page: bool) -> Posterior:
    posterior = pooled(runs)
    own = len(runs) == 1 and target.path.resolve() == runs[0].path.resolve()
    if target.holds_run and not own:
        raise InputError(f"{target} holds a run, whose results these would replace. Choose another out.")
    if not own and not (target.path / "posterior.nc").exists():  # an earlier report may be drawn again
        target.require_free()
    with target.locked():
        publish(posterior, target, page)
    return posterior


def _row(varied: dict[str, str], posterior: Posterior, folder: RunFolder, check: bool) -> dict[str, Any]:
    posterior.checks_fit |= check
    summary = posterior.summary
    means = [*posterior.model.headline(), "log_evidence"]
    figures = {name: summary[name] for name in FIGURES}
    figures |= {name: (summary.get(name) or {}).get("mean") for name in means}
    rounded = {name: float(f"{x:.4g}") if isinstance(x, float) else x for name, x in figures.items()}
    return varied | rounded | {"folder": str(folder)} | {name: summary[name] for name in FIT}
