"""Opening the runs of a contrast."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

from wast_gpu.runs.saved import find_runs, pooled, variants
from wast_gpu.stats.posterior import Posterior

Run = str | os.PathLike[str] | Posterior


def by_name(runs: Sequence[Run], named: Mapping[str, Run]) -> dict[str, Posterior]:
    """A folder of runs stands for each of them. Those of a sweep that differ only in seed are pooled."""
    found: list[tuple[str, Posterior]] = []
    for run in runs:
        if isinstance(run, Posterior):
            found.append((run.sample.settings["model"]["name"], run))
        elif len(jobs := variants(folders := find_runs([run])) or {}) > 1:
            found += [(label, pooled(list(seeds))) for label, seeds in jobs.items()]
        else:
            found += [(Path(folder.path).resolve().name, pooled([folder])) for folder in folders]
    for name, run in named.items():
        found.append((name, run if isinstance(run, Posterior) else pooled(find_runs([run]))))
    names = [name for name, _ in found]
    return {
        f"{name} ({number})" if names.count(name) > 1 else name: posterior
        for number, (name, posterior) in enumerate(found, 1)
    }
