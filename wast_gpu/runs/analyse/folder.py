"""The folder of an analysis: a run's folder for each model, and the checkpoint of the folds."""

import os
import shlex
import zipfile
from collections.abc import Mapping

import numpy as np

from wast_gpu.errors import InputError
from wast_gpu.report.analysis.write import NAMES
from wast_gpu.report.files import replacing
from wast_gpu.runs.analyse.contest import Contest
from wast_gpu.runs.checkpoint import FAULTS, MISFITS
from wast_gpu.runs.folder import RunFolder, shown
from wast_gpu.runs.progress import say
from wast_gpu.sampling.snapshot import renamed
from wast_gpu.stats.heldout.folds import Fold, Folds

MODELS = ("finished", "tree")
CHECKPOINT = "checkpoint.folds.npz"


def is_analysis(path: str | os.PathLike[str]) -> bool:
    return os.path.isfile(RunFolder(path).path / CHECKPOINT)


class AnalysisFolder(RunFolder):
    """It holds an analysis from the moment that it has the checkpoint, which comes after the two runs'."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        super().__init__(path)
        self.runs = [RunFolder(self.path / name) for name in MODELS]
        self.checkpoint = self.path / CHECKPOINT

    def make_room(self, overwrite: bool) -> None:
        """Refuses to replace anything, but for an earlier analysis if `overwrite`."""
        if is_analysis(self.path):
            if not overwrite:
                raise InputError(
                    f"{self} already holds an analysis. Go on with `wast resume {shlex.quote(str(self))}`, "
                    "choose another out, or replace it with existing=overwrite."
                )
            self.drop_results()
            for run in self.runs:
                run.clear()
            self.checkpoint.unlink()
        if taken := [name for name in NAMES if os.path.lexists(self.path / name)]:
            raise InputError(
                f"{self} already holds {taken[0]}, which an analysis would replace. Choose another out."
            )
        if self.holds_run:
            raise InputError(f"{self} already holds a run of one model. Choose another out.")
        for run in self.runs:
            # An analysis that was killed as it began has left runs without a sweep.
            if run.holds_run and (overwrite or not run.open().effort.sweeps):
                run.clear()
            run.require_free()

    def drop_results(self, keep: object = ()) -> None:
        for path in (self.path / name for name in NAMES):
            own = path.is_dir() and not path.is_symlink()
            for file in (
                [f for kind in ("png", "pdf", "svg") for f in path.glob(f"*.{kind}")] if own else [path]
            ):
                file.unlink(missing_ok=True)
            if own and not any(path.iterdir()):
                path.rmdir()

    def save_folds(self, contest: Contest) -> None:
        times = contest.cpu_seconds, contest.wall_seconds, contest.last_seconds
        arrays = {"fold": contest.fold, "seconds": np.array(times)}
        for name, folds in zip(MODELS, contest.models, strict=True):
            for number, fold in enumerate(folds.each):
                own = {"sweeps": np.array(fold.sweeps), "scores": np.array(fold.scores)}
                own |= {f"sampler/{key}": array for key, array in fold.snapshot.items()}
                arrays |= {f"{name}/{number}/{key}": array for key, array in own.items()}
        with (
            replacing(self.checkpoint) as draft,
            zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        ):
            for key, array in arrays.items():
                with archive.open(f"{key}.npy", "w", force_zip64=True) as member:
                    np.lib.format.write_array(member, np.asarray(array), allow_pickle=False)

    def load_folds(self, contest: Contest) -> None:
        """The folds follow from the two runs' settings, so a damaged checkpoint costs only their time."""
        try:
            with self.checkpoint.open("rb") as file, np.load(file, allow_pickle=False) as saved:
                if not np.array_equal(saved["fold"], contest.fold):
                    raise ValueError("its folds are of other traits")
                found = [
                    _folds(saved, name, folds) for name, folds in zip(MODELS, contest.models, strict=True)
                ]
                cpu, wall, last = map(float, saved["seconds"])
        except (*FAULTS, *MISFITS) as error:
            say(f"{shown(self.checkpoint)} is damaged ({error}). The held-out traits start again.")
            return
        contest.cpu_seconds, contest.wall_seconds, contest.last_seconds = cpu, wall, last
        for folds, each in zip(contest.models, found, strict=True):
            folds.each = each


def _folds(saved: Mapping[str, np.ndarray], name: str, folds: Folds) -> list[Fold]:
    found = []
    for number in range(len(folds.each)):
        own, sampler = f"{name}/{number}/", f"{name}/{number}/sampler/"
        snapshot = {key.removeprefix(sampler): saved[key] for key in saved if key.startswith(sampler)}
        found.append(
            Fold(renamed(snapshot), int(saved[own + "sweeps"]), list(saved[own + "scores"].astype(float)))
        )
        folds.check(number, found[-1])
    return found
