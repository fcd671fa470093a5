"""The functions of the Python API. Each imports what it needs when it is called."""

import os
import signal
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeAlias

from wast_gpu.base.model import LogLikelihood
from wast_gpu.data.read import read as read_source
from wast_gpu.data.table import Table
from wast_gpu.models.registry import PRESETS, model_class
from wast_gpu.network.probable import probable_edges
from wast_gpu.runs.progress import say_notes
from wast_gpu.runs.settings import Settings
from wast_gpu.runs.source import locate, read_table

if TYPE_CHECKING:
    from wast_gpu.runs.job import Outcome
    from wast_gpu.stats.compare import Comparison
    from wast_gpu.stats.heldout.analysis import Analysis
    from wast_gpu.stats.posterior import Posterior

Location: TypeAlias = str | os.PathLike[str]
Keys: TypeAlias = Mapping[str, Any]


def read(
    source: Any,
    *,
    nodes: Sequence[str] | Location | None = None,
    traits: Sequence[str] | None = None,
    **keys: Any,
) -> Table:
    """The table in a file or a (trait, node) array. Its `notes` say what was recoded or dropped.

    nodes, traits: names for an array's columns and rows. A path as `nodes` is the key `data.nodes`.
    keys: the other `data.*` keys, such as `blank="unknown"`.
    """
    if isinstance(nodes, str | os.PathLike):
        keys["nodes"], nodes = nodes, None
    return read_source(source, Settings.from_keys({"data": keys}).data, nodes=nodes, traits=traits)


def simulate(graph: Any, traits: int = 200, *, model: str = "default", **parameters: Any) -> Table:
    """Traits that spread on `graph`, with their true class, source and age as descriptions.

    graph: a CSV of a, b and length, such triples, or a matrix of lengths.
    parameters: the model's own, such as mu, nu and horizon, and `seed`. `wast simulate --help` lists them.
    """
    graph, notes = _graph(graph, model)
    table = model_class(model).table_functions()[0](graph, traits, **PRESETS[model]["model"] | parameters)
    return replace(table, notes=(*notes, *table.notes))


def log_likelihood(table: Any, graph: Any, *, model: str = "default", **parameters: Any) -> LogLikelihood:
    """log p(table | graph), with each trait's source, pattern and age summed out.

    table: a path, an array or a Table. graph: a CSV of a, b and length, such triples, or a matrix of lengths.
    parameters: mu, nu, horizon, inherited, parallel, loss, min_present, all_ones and unknown_hides, as for
    `simulate`; `types`, a description column; and `patterns` and `seed`. The result is exact if the graph has
    at most `patterns` patterns. Otherwise each trait draws that many, and the result has an `error`.
    """

    if not isinstance(table, Table):
        table = read(table)
        say_notes(table.notes)
    graph, notes = _graph(graph, model)
    say_notes(notes)
    return model_class(model).table_functions()[1](table, graph, **PRESETS[model]["model"] | parameters)


def _graph(graph: Any, model: str) -> tuple[Any, tuple[str, ...]]:
    return probable_edges(graph) if model_class(model).feature == "edge" else (graph, ())


def fit(
    table: Any = None,
    *,
    data: Keys | None = None,
    model: str | Keys = "default",
    prior: str | Keys | None = None,
    sampler: str | Keys = "latent",
    wandb: str | Keys | None = None,
    dataset: str | Keys | None = None,
    out: Location | None = None,
    existing: str = "refuse",
    seed: int = 0,
    threads: int | None = None,
    device: str = "auto",
    backend: str = "auto",
    precision: str = "auto",
    report: bool = True,
    progress: bool = True,
) -> "Posterior":
    """Infers the graph behind a table: a path, a (trait, node) array or a Table. With none, an example.

    The arguments are the keys of `wast fit`. A group of keys is a dictionary, so `sampler.sweeps=1000` is
    `sampler={"sweeps": 1000}`, and `model="wave"` is short for `model={"name": "wave"}`.
    Nothing is written without `out`. After Ctrl-C it returns the draws so far.
    """
    keys = dict(locals())
    del keys["table"]
    named = table is None or isinstance(table, str | os.PathLike)
    settings = Settings.from_keys(keys | {"file": table if named else None})
    if not named:
        settings = replace(settings, dataset=Settings().dataset)
    settings = locate(settings)
    table = read_table(settings) if named else read_source(table, settings.data)

    from wast_gpu.runs.job import start

    return _result(start(table, settings))


def resume(run: Location, **keys: Any) -> "Posterior | Analysis":
    """Goes on with a saved run or analysis. `keys` are as for `fit`, such as `sampler={"sweeps": 5000}`."""
    from wast_gpu.runs import job
    from wast_gpu.runs.analyse import api, folder
    from wast_gpu.runs.folder import RunFolder

    if folder.is_analysis(run):
        return api.resume(run, keys)
    return _result(job.resume(RunFolder(run), keys))


def load(*runs: Location) -> "Posterior":
    """The posterior of a saved run. Several runs of one job, or a folder of them, pool their chains."""
    from wast_gpu.runs.publish import posterior_of
    from wast_gpu.runs.saved import find_runs, open_sampled

    folders = find_runs(runs)
    return posterior_of([open_sampled(run) for run in folders], [str(run) for run in folders])


def compare(
    *runs: "Location | Posterior", held_out: bool | Keys = False, **named: "Location | Posterior"
) -> "Comparison":
    """Ranks models fitted to the same table. Give folders or posteriors, with or without names.

    held_out: fit each model again in four folds, and rank them by the traits that were left out. In place of
    True, give keys such as `{"sampler.max_minutes": 3, "data.sets": "meaning"}`.
    """
    from wast_gpu.stats import compare as ranking
    from wast_gpu.stats.posterior import Posterior

    posteriors: dict[str, Posterior] = {}
    for name, run in [*((None, run) for run in runs), *named.items()]:
        name = name or (
            run.sample.settings["model"]["name"] if isinstance(run, Posterior) else os.fspath(run)
        )
        name = f"{name} ({len(posteriors) + 1})" if name in posteriors else name
        posteriors[name] = run if isinstance(run, Posterior) else load(run)
    if held_out is not False:
        from wast_gpu.runs.analyse.api import compare_held_out

        return compare_held_out(posteriors, {} if held_out is True else held_out)
    return ranking.compare(posteriors)


def _result(outcome: "Outcome") -> "Posterior":
    if outcome.signal and outcome.signal != signal.SIGINT:
        raise SystemExit(128 + outcome.signal)
    return outcome.posterior
