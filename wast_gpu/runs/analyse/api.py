"""The Python twin of `wast analyse`, and held-out traits for runs of any models."""

import os
import signal
import time
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from wast_gpu.data.read import read
from wast_gpu.runs.settings import Settings, check_key, flatten
from wast_gpu.runs.source import locate, read_table

if TYPE_CHECKING:
    from wast_gpu.runs.analyse.course import Outcome
    from wast_gpu.stats.compare import Comparison
    from wast_gpu.stats.heldout.analysis import Analysis
    from wast_gpu.stats.posterior import Posterior

HELD_OUT_KEYS = ("sampler.max_minutes", "data.sets", "seed", "threads", "device", "progress")


def analyse(table: Any = None, **keys: Any) -> "Analysis":
    """Fit waves, a tree and a tree with contact to a table, and say which predicts held-out traits best.

    Parameters
    ----------
    table : path, array or Table, optional
        An array is (trait, node). With none, a simulated example.
    **keys
        As for `fit`, but for the model's name. `sampler={"max_minutes": 3}` bounds the whole analysis, and
        `data={"sets": "meaning"}` holds out the traits of one meaning together. `data={"tree": path}` gives
        the third model its tree, and `model={"contacts": False}` leaves that model out. Nothing is written
        without `out`.

    Returns
    -------
    Analysis
        Its `best` is "wave", "tree", "contact" or "undecided". Its `verdict` is the same between the waves
        and the plain tree, and `lead` and `lead_error` say by how much waves lead that tree. `finished`,
        `tree` and `contact` are the posteriors. `traits` and `nodes` share out the lead.

    Raises
    ------
    InputError
        If the table or a key does not suit the waves or the tree.

    Examples
    --------
    Waves on a ring of six nodes leave traits that no tree can hold. A real analysis would set no `sweeps`.

    >>> import wast_gpu
    >>> ring = [(a, b, 0.5) for a, b in zip("ABCDEF", "BCDEFA")]
    >>> table = wast_gpu.simulate(ring, 300, model="finished", seed=0)
    >>> quick = {"model": {"contacts": False}, "sampler": {"sweeps": 60, "chains": 2}, "progress": False}
    >>> found = wast_gpu.analyse(table, **quick)
    >>> found.verdict, found.lead > 2 * found.lead_error
    ('wave', True)
    """
    began = time.monotonic()
    from wast_gpu.runs.analyse.job import start
    from wast_gpu.runs.analyse.rivals import with_waves

    named = table is None or isinstance(table, str | os.PathLike)
    settings = Settings.from_keys(with_waves(flatten(keys)) | {"file": table if named else None})
    settings = locate(settings if named else replace(settings, dataset=Settings().dataset))
    return result(start(read_table(settings) if named else read(table, settings.data), settings, began))


def resume(path: str | os.PathLike[str], keys: Mapping[str, Any]) -> "Analysis":
    from wast_gpu.runs.analyse import job

    return result(job.resume(path, keys))


def result(outcome: "Outcome") -> "Analysis":
    """After Ctrl-C, what there is, if there is a lead yet."""
    if outcome.signal and outcome.signal != signal.SIGINT:
        raise SystemExit(128 + outcome.signal)
    if outcome.analysis is None:
        raise KeyboardInterrupt
    return outcome.analysis


def compare_held_out(runs: Mapping[str, "Posterior"], keys: Mapping[str, Any]) -> "Comparison":
    """Ranks runs of any models by held-out traits. `keys` are any of HELD_OUT_KEYS.

    The folds use the default sampler, so it does not matter how the runs were sampled. They
    stop when the leads settle, or after `sampler.max_minutes`, but not before their warm-up ends.
    """
    from wast_gpu.runs import devices
    from wast_gpu.runs.analyse.contest import Contest
    from wast_gpu.stats.compare import check_comparable, compare
    from wast_gpu.stats.heldout.folds import RIPE

    check_comparable(runs)
    for key in flatten(keys):
        check_key(key, HELD_OUT_KEYS)
    posteriors = list(runs.values())
    began, kept = time.monotonic(), ("data", "model", "prior")
    settings = [
        Settings.from_keys(flatten({group: each.sample.settings[group] for group in kept}) | flatten(keys))
        for each in posteriors
    ]
    contest = Contest([each.table for each in posteriors], settings)
    for folds, each in zip(contest.models, settings, strict=True):
        folds.hardware = devices.settle(folds.model, each).hardware
    contest.run(began + 60 * settings[0].sampler.max_minutes, fewest=RIPE)
    return compare(runs, [contest.prediction(model) for model in range(len(settings))])
