"""Writing a posterior's results, and saving it whole as a run."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress
from pathlib import Path

import numpy as np

from wast_gpu.data.keys import one_of
from wast_gpu.data.text import count
from wast_gpu.errors import InputError
from wast_gpu.report.write import write_results
from wast_gpu.runs.folder import RunFolder
from wast_gpu.runs.progress import say_notes, steps
from wast_gpu.runs.record import Record
from wast_gpu.stats.pool import pool
from wast_gpu.stats.posterior import Posterior
from wast_gpu.words import series


def publish(posterior: Posterior, folder: RunFolder, page: bool = True) -> list[Path]:
    with steps("Writing the results", posterior.sample.settings.get("progress", True)) as step:
        files = write_results(posterior, folder.path, core_only=not page, step=step)
    folder.drop_results(keep=files)
    latitude = posterior.table.latitude
    if latitude is not None and np.isnan(latitude).any() and any(file.stem == "map" for file in files):
        missing = list(compress(posterior.nodes, np.isnan(latitude)))
        say_notes(
            [f"The map leaves out {count(len(missing), 'node')} with no coordinates: {series(missing)}."]
        )
    return files


def posterior_of(records: Sequence[Record], names: Sequence[str] = ("the run",)) -> Posterior:
    """The pooled posterior, which can save itself. names: the runs, as a message calls them."""
    posterior = Posterior(pool([record.sample() for record in records], list(names)))
    posterior.saver = _Saver(tuple(records))
    return posterior


@dataclass(frozen=True)
class _Saver:
    """A class and not a closure, so that a posterior can be pickled."""

    records: tuple[Record, ...]

    def __call__(self, posterior: Posterior, path: str | os.PathLike[str], page: bool, existing: str) -> Path:
        one_of("existing", existing, ("refuse", "overwrite"))
        top, count = RunFolder(path), len(self.records)
        homes = [top] if count == 1 else [RunFolder(top.path / f"run-{n + 1}") for n in range(count)]
        with top.locked():
            if count > 1:
                top.require_free()
            for home in homes:
                if not home.holds_run:
                    home.require_free()
                elif existing == "refuse":
                    raise InputError(
                        f'{home} already holds a run. Choose another folder, or pass existing="overwrite".'
                    )
            for home, record in zip(homes, self.records, strict=True):
                home.path.mkdir(exist_ok=True)
                record = replace(record, settings=replace(record.settings, out=str(home.path)))
                # Twice, so that a checkpoint of the replaced run is not left as the one to fall back on.
                for _ in range(1 + home.holds_run):
                    home.save(record)
                home.describe(record)
            publish(posterior, top, page)
        return top.path
