"""The folder of an analysis: a run's folder for each model, and the checkpoint of the folds."""

import os
import shlex
import zipfile
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np

from wast_gpu.errors import InputError
from wast_gpu.report.analysis.write import NAMES
from wast_gpu.report.files import replacing
from wast_gpu.runs.analyse.contest import Contest
from wast_gpu.runs.analyse.rivals import PAIR, RIVALS, Rival
from wast_gpu.runs.checkpoint import FAULTS, MISFITS
from wast_gpu.runs.folder import RunFolder, drop_files, shown
from wast_gpu.runs.progress import say
from wast_gpu.sampling.snapshot import renamed
from wast_gpu.stats.heldout.folds import FOLDS, Fold, Folds

CHECKPOINT = "checkpoint.folds.npz"
Contests = Mapping[tuple[Rival, ...], Contest]  # by the rivals in each


def is_analysis(path: str | os.PathLike[str]) -> bool:
    """The folds follow from the fits' settings, so it can do without their checkpoint."""
    folder = RunFolder(path)
    fitted = all(RunFolder(folder.path / rival.name).holds_run for rival in PAIR)
    return os.path.isfile(folder.path / CHECKPOINT) or (fitted and not folder.holds_run)


class AnalysisFolder(RunFolder):
    def __init__(self, path: str | os.PathLike[str]) -> None:
        super().__init__(path)
        self.runs = {rival: RunFolder(self.path / rival.name) for rival in RIVALS}
        self.checkpoint = self.path / CHECKPOINT

    @property
    def begun(self) -> bool:
        """An analysis that was killed as it started has left only runs without a sweep."""
        if not is_analysis(self.path):
            return False
        return self.checkpoint.is_file() or any(self.runs[rival].open().effort.sweeps for rival in PAIR)

    def make_room(self, overwrite: bool) -> None:
        """Refuses to replace anything, but for an earlier analysis if `overwrite`."""
        if self.begun:
            if not overwrite:
                raise InputError(
                    f"{self} already holds an analysis. Go on with `wast resume {shlex.quote(str(self))}`, "
                    "choose another out, or replace it with existing=overwrite."
                )
            self.drop_results()
            for run in self.runs.values():
                if run.holds_run:
                    run.clear()
            self.checkpoint.unlink(missing_ok=True)
        if taken := [name for name in NAMES if os.path.lexists(self.path / name)]:
            raise InputError(
                f"{self} already holds {taken[0]}, which an analysis would replace. Choose another out."
            )
        if self.holds_run:
            raise InputError(f"{self} already holds a run of one model. Choose another out.")
        for run in self.runs.values():
            if run.holds_run and (overwrite or not run.open().effort.sweeps):
                run.clear()
            run.require_free()

    def drop_results(self, keep: Iterable[Path] = ()) -> None:
        drop_files((self.path / name for name in NAMES), keep)

    def save_folds(self, contests: Contests) -> None:
        arrays: dict[str, np.ndarray] = {}
        for own, contest in contests.items():
            times = contest.cpu_seconds, contest.wall_seconds, contest.last_seconds
            arrays |= {"fold": contest.fold, f"{_prefix(own)}seconds": np.array(times)}
            arrays |= {f"{_prefix(own)}{number}/tree": tree for number, tree in enumerate(contest.trees)}
            for rival, folds in zip(own, contest.models, strict=True):
                for number, fold in enumerate(folds.each):
                    parts = {"sweeps": np.array(fold.sweeps), "log_scores": np.array(fold.scores)}
                    parts |= {f"sampler/{key}": array for key, array in fold.snapshot.items()}
                    arrays |= {f"{rival.name}/{number}/{key}": array for key, array in parts.items()}
        with (
            replacing(self.checkpoint) as draft,
            zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        ):
            for key, array in arrays.items():
                with archive.open(f"{key}.npy", "w", force_zip64=True) as member:
                    np.lib.format.write_array(member, np.asarray(array), allow_pickle=False)

    def load_folds(self, contests: Contests) -> None:
        """The folds follow from the runs' settings, so a lost or damaged checkpoint costs only their time."""
        if not self.checkpoint.is_file():
            say(f"{shown(self.checkpoint)} is missing, so the held-out traits must be predicted again.")
            return
        try:
            with self.checkpoint.open("rb") as file, np.load(file, allow_pickle=False) as saved:
                for own, contest in contests.items():
                    _load(saved, own, contest)
        except (*FAULTS, *MISFITS) as error:
            say(f"{shown(self.checkpoint)} is damaged ({error}). The held-out traits start again.")


def _prefix(own: tuple[Rival, ...]) -> str:
    return "" if own == PAIR else f"{own[0].name}/"


def _load(saved: Mapping[str, np.ndarray], own: tuple[Rival, ...], contest: Contest) -> None:
    if not np.array_equal(saved["fold"], contest.fold):
        raise ValueError("its folds are of other traits")
    nodes = contest.models[0].model.problem.nodes
    while len(contest.trees) < FOLDS and (key := f"{_prefix(own)}{len(contest.trees)}/tree") in saved:
        contest.plant(_checked_tree(saved[key], nodes))
    found = [_folds(saved, rival.name, folds) for rival, folds in zip(own, contest.models, strict=True)]
    cpu, wall, last = map(float, saved[f"{_prefix(own)}seconds"])
    contest.cpu_seconds, contest.wall_seconds, contest.last_seconds = cpu, wall, last
    for folds, each in zip(contest.models, found, strict=True):
        folds.each = each


def _checked_tree(parents: np.ndarray, nodes: int) -> np.ndarray:
    """Compiled code follows these indices."""
    below, inner = parents[:-1], np.arange(nodes, len(parents))
    rising = parents.dtype.kind == "i" and parents[-1] == -1 and (below > np.arange(len(below))).all()
    if not rising or not np.array_equal(np.unique(below), inner):
        raise ValueError("a fold's tree is not a tree of these nodes")
    return parents


def _folds(saved: Mapping[str, np.ndarray], name: str, folds: Folds) -> list[Fold]:
    found = []
    for number in range(len(folds.each)):
        own, sampler = f"{name}/{number}/", f"{name}/{number}/sampler/"
        snapshot = {key.removeprefix(sampler): saved[key] for key in saved if key.startswith(sampler)}
        # Format 2 has the probabilities themselves.
        with np.errstate(divide="ignore", invalid="ignore"):
            logs = saved[own + "log_scores"] if own + "log_scores" in saved else np.log(saved[own + "scores"])
        found.append(Fold(renamed(snapshot), int(saved[own + "sweeps"]), list(logs.astype(float))))
        folds.check(number, found[-1])
    return found
