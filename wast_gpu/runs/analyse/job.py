"""An analysis from its start or its checkpoints: which rivals take part, and where it is kept."""

import os
import shlex
import time
from collections.abc import Mapping
from contextlib import ExitStack
from typing import Any

from wast_gpu.data.table import Table
from wast_gpu.errors import InputError
from wast_gpu.models.registry import model_class
from wast_gpu.runs import changes, first_tree, job, memory
from wast_gpu.runs.advice import point_to_atlas
from wast_gpu.runs.analyse.contest import Contest
from wast_gpu.runs.analyse.course import Course, Outcome
from wast_gpu.runs.analyse.folder import AnalysisFolder
from wast_gpu.runs.analyse.rivals import FURTHER, PAIR, RIVALS, TREE, WAVES, Rival, keys_for, settings_for
from wast_gpu.runs.folder import RunFolder
from wast_gpu.runs.progress import say, say_notes
from wast_gpu.runs.record import Record
from wast_gpu.runs.settings import Settings, flatten
from wast_gpu.stats.pool import data_difference


def start(table: Table, settings: Settings, began: float) -> Outcome:
    """settings: the waves', with the keys of all. With no `out`, nothing is written.

    began: by `time.monotonic`.
    """
    table = first_tree.as_given(table)
    each = {rival: settings_for(rival, settings) for rival in RIVALS}
    contests, left_out = _contests(dict.fromkeys(each, table), each)  # makes every refusal
    records = {
        rival: job.new_record(table, each[rival], folds.hardware)
        for own, contest in contests.items()
        for rival, folds in zip(own, contest.models, strict=True)
    }
    folder = None if settings.out is None else AnalysisFolder(settings.out)
    with ExitStack() as locks:
        if folder:
            locks.enter_context(folder.locked())
            if settings.existing == "resume" and folder.begun:
                saved = {
                    rival: changes.amend(run.open(), each[rival].flat()) for rival, run in _saved(folder)
                }
                records = {rival: changes.with_table(record, table) for rival, record in saved.items()}
                course = _reopened(records, folder, began, locks)
                course.began -= course.seconds_used
                course.save_runs()
                return course.run()
            folder.make_room(overwrite=settings.existing == "overwrite")
            for rival, record in records.items():
                locks.enter_context(folder.runs[rival].locked())
                folder.runs[rival].save(record)
            folder.save_folds(contests)
        say_notes(left_out)
        point_to_atlas(contests[PAIR].models[0].model, table, settings)
        return Course(records, contests, left_out, folder, began).run()


def resume(path: str | os.PathLike[str], keys: Mapping[str, Any], sample: bool = True) -> Outcome:
    """Goes on for `sampler.max_minutes` more. Without `sample`, it only writes the results again."""
    began, folder, keys = time.monotonic(), AnalysisFolder(path), flatten(keys)
    if not sample and "out" in keys:
        raise InputError(
            "An analysis is redrawn in its own folder, so it takes no out. Copy the folder first."
        )
    keys = keys if sample else {"report": True, **keys}
    with ExitStack() as locks:
        locks.enter_context(folder.locked())
        records = {rival: job.reopened(run, keys_for(rival, keys)) for rival, run in _saved(folder)}
        taken = {key for rival in records for key in keys_for(rival, keys)}
        if idle := [key for key in keys if key not in taken]:
            raise InputError(
                f"No model of this analysis takes {idle[0]}. Start a new one with `wast analyse`."
            )
        course = _reopened(records, folder, began, locks)
        if sample or "data.nodes" in keys:
            course.save_runs()
        if sample:
            return course.run()
        if not all(records[rival].effort.sweeps for rival in PAIR):
            raise InputError(f"{folder} has saved no draws yet. `wast resume` goes on with it.")
        if course.pair.stages or not (folder.path / "summary.json").exists():
            return course.conclude()
        course.publish_runs()
        say(
            "The fits' own results were written again, and the comparison was left as it was. "
            f"`wast resume {shlex.quote(str(folder))}` predicts the held-out traits."
        )
        return Outcome(None, folder, None)


def _saved(folder: AnalysisFolder) -> list[tuple[Rival, RunFolder]]:
    return [(rival, run) for rival, run in folder.runs.items() if rival in PAIR or run.holds_run]


def _contests(
    tables: Mapping[Rival, Table], settings: Mapping[Rival, Settings]
) -> tuple[dict[tuple[Rival, ...], Contest], list[str]]:
    """The pair's contest, and one for each further rival; and a sentence on each that cannot take part."""
    pair = Contest([tables[rival] for rival in PAIR], [settings[rival] for rival in PAIR])
    contests: dict[tuple[Rival, ...], Contest] = {PAIR: pair}
    _require_room(list(contests.values()))
    left_out = []
    for rival in FURTHER:
        try:
            if rival not in settings:
                raise InputError("It was begun without that model.")
            if rival.switch and not settings[rival].flat()[rival.switch]:
                raise InputError(f"You set {rival.switch}=false.")
            contest = Contest([tables[rival]], [settings[rival]], pair.models[PAIR.index(TREE)])
            _require_room([*contests.values(), contest])
            contests[rival,] = contest
        except InputError as reason:
            left_out.append(f"The analysis leaves out {model_class(rival.name).title}. {reason}")
    return contests, left_out


def _require_room(contests: list[Contest]) -> None:
    kept, working = zip(*(contest.memory() for contest in contests), strict=True)
    advice = "Each model alone has room, so `wast fit` can fit them one at a time."
    memory.require(sum(kept) + max(working), "The analysis, with all its fits and folds,", advice)


def _reopened(records: dict[Rival, Record], folder: AnalysisFolder, began: float, locks: ExitStack) -> Course:
    for rival, record in records.items():
        if record.settings.model.name != rival.name or data_difference(records[WAVES].table, record.table):
            raise InputError(f"{folder.runs[rival]} holds another model or table than its analysis needs.")
        locks.enter_context(folder.runs[rival].locked())
    tables = {rival: record.table for rival, record in records.items()}
    contests, left_out = _contests(tables, {rival: record.settings for rival, record in records.items()})
    say_notes(left_out)
    for own, contest in contests.items():
        contest.follow([records[rival] for rival in own])
    folder.load_folds(contests)
    return Course(
        {rival: records[rival] for own in contests for rival in own}, contests, left_out, folder, began
    )
