"""The functions of the Python API. Each imports what it needs when it is called."""

import os
import signal
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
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
    from wast_gpu.network.contrast import Contrast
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
    """Reads a table of traits by nodes.

    Parameters
    ----------
    source
        The path of a file in any supported format, a (trait, node) array, or a data frame.
    nodes, traits
        Names for an array's columns and rows. A path as `nodes` is the key `data.nodes`.
    **keys
        The other `data.*` keys, such as `blank="unknown"`.

    Returns
    -------
    Table
        Its `notes` say what was recoded or dropped.

    Examples
    --------
    >>> table = wast_gpu.read([[1, 1, 0], [0, 1, 1]], nodes=["Hiw", "Lo", "Toga"], drop_nodes="Toga")
    >>> table.nodes, table.cells.tolist()
    (('Hiw', 'Lo'), [[1, 1], [0, 1]])
    """
    if isinstance(nodes, str | os.PathLike):
        keys["nodes"], nodes = nodes, None
    return read_source(source, Settings.from_keys({"data": keys}).data, nodes=nodes, traits=traits)


def simulate(graph: Any, traits: int = 200, *, model: str = "default", **parameters: Any) -> Table:
    """Simulates traits that spread on a graph, or descend on a tree.

    Parameters
    ----------
    graph
        A CSV with the columns a, b and length, a list of such triples, or a matrix of lengths. A model of
        a tree takes Newick text in its place.
    traits
        How many traits to simulate.
    model
        The name of the model.
    **parameters
        The model's own, such as `mu`, and `seed`. `wast simulate --help` lists them.

    Returns
    -------
    Table
        Its `descriptions` hold the truth about each trait, such as its class and its source.

    Examples
    --------
    >>> table = wast_gpu.simulate([("A", "B", 0.3), ("B", "C", 1.5)], traits=50, seed=1)
    >>> table.cells.shape
    (50, 3)
    """
    graph, notes = _graph(graph, model)
    table = model_class(model).table_functions()[0](graph, traits, **PRESETS[model]["model"] | parameters)
    return replace(table, notes=(*notes, *table.notes))


def log_likelihood(table: Any, graph: Any, *, model: str = "default", **parameters: Any) -> LogLikelihood:
    """log p(table | graph), with each trait's source, pattern and age summed out.

    Parameters
    ----------
    table
        A path, an array or a Table.
    graph, model
        As for `simulate`.
    **parameters
        The model's numbers and the recording rule, as for `simulate`; `types`, a description column; and
        `patterns` and `seed`. The result is exact if the graph has at most `patterns` patterns of open
        edges. Otherwise each trait draws that many.

    Returns
    -------
    LogLikelihood
        A float with `exact`, its Monte Carlo standard `error`, and its terms `by_trait`.

    Examples
    --------
    >>> graph = [("A", "B", 0.3), ("B", "C", 1.5)]
    >>> score = wast_gpu.log_likelihood(wast_gpu.simulate(graph, traits=20), graph)
    >>> score.exact, len(score.by_trait)
    (True, 20)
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
    """Fits a model to a table. The arguments are the keys of `wast fit`, which docs/settings.md lists.

    After Ctrl-C it returns the draws so far.

    Parameters
    ----------
    table
        A path, a (trait, node) array or a Table. By default, a built-in example.
    data, model, prior, sampler, wandb, dataset
        Groups of keys, as dictionaries: `sampler.sweeps=1000` is `sampler={"sweeps": 1000}`. A string picks
        a preset, so `model="wave"` is short for `model={"name": "wave"}`.
    out
        The run's folder. Without it, nothing is written.
    existing
        What to do if that folder holds a run: "refuse", "resume" or "overwrite".
    seed
        The seed of all the chains.
    threads, device, backend, precision
        The hardware to use. By default WaST chooses.
    report
        Whether to write the page, the figures and the check of fit, as well as the core tables.
    progress
        Whether to show the run's progress.

    Returns
    -------
    Posterior
        Look at `converged` before you use it.

    Examples
    --------
    >>> fitted = wast_gpu.fit(model="tree", sampler={"sweeps": 20}, report=False, progress=False)
    >>> fitted.converged  # 20 sweeps are far too few
    False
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
    """Goes on with a saved run or analysis.

    Parameters
    ----------
    run
        Its folder.
    **keys
        As for `fit`. Only those that leave the chains as they are may change.

    Returns
    -------
    Posterior or Analysis
        The same as the call that began the run.

    Examples
    --------
    >>> _ = wast_gpu.fit(model="tree", sampler={"sweeps": 20}, out="short", report=False, progress=False)
    >>> wast_gpu.resume("short", sampler={"sweeps": 40}).summary["sweeps"]
    40
    """
    from wast_gpu.runs import job
    from wast_gpu.runs.analyse import api, folder
    from wast_gpu.runs.folder import RunFolder

    if folder.is_analysis(run):
        return api.resume(run, keys)
    return _result(job.resume(RunFolder(run), keys))


def load(*runs: Location) -> "Posterior":
    """Opens a saved run.

    Parameters
    ----------
    *runs
        Its folder. Several runs of one job, or a folder of them, pool their chains.

    Returns
    -------
    Posterior

    Examples
    --------
    >>> _ = wast_gpu.fit(model="tree", sampler={"sweeps": 20}, out="saved", report=False, progress=False)
    >>> len(wast_gpu.load("saved").nodes)
    10
    """
    from wast_gpu.runs.publish import posterior_of
    from wast_gpu.runs.saved import find_runs, open_sampled

    folders = find_runs(runs)
    return posterior_of([open_sampled(run) for run in folders], [str(run) for run in folders])


def compare(
    *runs: "Location | Posterior", held_out: bool | Keys = False, **named: "Location | Posterior"
) -> "Comparison":
    """Ranks models that were fitted to the same table.

    Parameters
    ----------
    *runs, **named
        Folders or posteriors, with or without names.
    held_out
        Fit each model again in four folds, and rank them by the traits that were left out. In place of
        True, give keys such as `{"sampler.max_minutes": 3, "data.sets": "meaning"}`.

    Returns
    -------
    Comparison
        With the ranking as `table`, the winner or None as `best`, and the `verdict` in words.

    Examples
    --------
    >>> keys = {"sampler": {"sweeps": 20}, "report": False, "progress": False}
    >>> noisy = wast_gpu.fit(model="tree", **keys)
    >>> clean = wast_gpu.fit(model={"name": "tree", "stray": 0}, **keys)
    >>> wast_gpu.compare(noisy=noisy, clean=clean).best is None  # since neither has converged
    True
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


def contrast(
    *runs: "Location | Posterior", out: Location | None = None, **named: "Location | Posterior"
) -> "Contrast":
    """Sets runs of wave models on the same nodes side by side, whatever their priors, codings or traits.

    Parameters
    ----------
    *runs, **named
        Folders or posteriors, with or without names. A sweep's folder stands for its jobs.
    out
        A folder for `contrast.html` and `contrast.csv`. Without it, nothing is written.

    Returns
    -------
    Contrast
        With each edge's strength in each run as `table`, and the `verdict` in words.

    Examples
    --------
    >>> found = wast_gpu.contrast(one=posterior, again=posterior)
    >>> found.table.headings
    ('a', 'b', 'run', 'strength', 'strength_low', 'strength_high', 'differs')
    >>> len(found.different)
    0
    """
    from wast_gpu.network.contrast import Contrast
    from wast_gpu.runs.contrast import by_name

    found = Contrast(by_name(runs, named))
    if out is not None:
        from wast_gpu.report.contrast.write import write_contrast

        write_contrast(found, Path(out).expanduser())
    return found


def _result(outcome: "Outcome") -> "Posterior":
    if outcome.signal and outcome.signal != signal.SIGINT:
        raise SystemExit(128 + outcome.signal)
    return outcome.posterior
