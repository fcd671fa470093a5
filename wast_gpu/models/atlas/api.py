"""`simulate` and `log_likelihood` with `model="atlas"`: the model on given edges and rates."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from wast_gpu.base.model import LogLikelihood
from wast_gpu.base.pairs import pair_ends
from wast_gpu.base.problem import recording_rule
from wast_gpu.base.settings import number
from wast_gpu.data import limits
from wast_gpu.data.keys import whole
from wast_gpu.data.settings import DataSettings
from wast_gpu.data.table import Table
from wast_gpu.errors import InputError
from wast_gpu.models.atlas.problem import CLASSES, MIDDLE, RESISTANCE, Problem
from wast_gpu.models.atlas.simulate import simulate_traits
from wast_gpu.models.atlas.state import Parameters
from wast_gpu.network import api
from wast_gpu.network.graph import Graph, read_graph

UNDATED = "The nodes' dates are not used by atlas waves. The timed model, model=default, uses them."


def simulate(
    graph: Graph,
    traits: int = 200,
    *,
    sources: float = 1.0,
    missed: float = 0.0,
    stray: float = 0.0,
    classes: str | Sequence[float] = "one",
    nodes: Sequence[str] | None = None,
    age: Any = None,
    unknown: float = 0.0,
    marked: float = 0.0,
    seed: int | None = None,
    **others: Any,
) -> Table:
    """Atlas waves on a graph, with their true sources and resistance as descriptions.

    The table has the graph's edges as its routes, so it can be fitted as it stands.

    Parameters
    ----------
    graph
        A file with the columns a, b and length, a list of such triples, or a matrix of lengths. An edge's
        length is its rate r: it is open to a trait of resistance m with probability exp(-m r).
    traits
        How many to simulate.
    sources
        λ. Each of the n nodes is a source with probability 1 - exp(-λ / n), given that at least one is.
    missed, stray
        The chance of a 0 at a node that the trait reached, and of a 1 at a node that it did not.
    classes
        The shares of the resistances 0.55, 1 and 1.8, or "one" for the middle alone.
    nodes, age
        The nodes' order, which may include nodes without edges. Their ages are not used, and a note says so.
    unknown, marked
        The share of cells that are hidden, and the share of zeros that are told apart as L or N.
    seed
        The same seed gives the same table.

    Examples
    --------
    >>> import wast_gpu
    >>> wast_gpu.simulate([("A", "B", 0.5), ("B", "C", 1.0)], 50, model="atlas", sources=2).cells.shape
    (50, 3)
    """
    _refuse(others)
    names, length = read_graph(graph, nodes)
    limits.check_shape("The simulation", whole("traits", traits, 1), len(names))
    problem = _on_graph(np.zeros((traits, len(names)), np.uint8), length)
    parameters = _parameters(length, sources, missed, stray, classes)
    rng = api.generator(seed)
    drawn = simulate_traits(problem, parameters, rng, **api.masks(problem, rng, unknown, marked))
    descriptions = {
        "true_sources": tuple("; ".join(names[node] for node in np.flatnonzero(row)) for row in drawn.source),
        "true_resistance": tuple(f"{resistance:g}" for resistance in RESISTANCE[drawn.grade]),
    }
    labels = tuple(f"t{trait + 1}" for trait in range(traits))
    # The advice after the first sentence names a key that this model does not have.
    notes = tuple(note.partition(". ")[0] + "." for note in api.hidden_note(drawn.cells))
    notes += (UNDATED,) * (age is not None)
    return Table(drawn.cells, names, labels, descriptions, notes=notes, routes=problem.ends)


def log_likelihood(
    table: Table,
    graph: Graph,
    *,
    sources: float = 1.0,
    missed: float = 0.0,
    stray: float = 0.0,
    classes: str | Sequence[float] = "one",
    patterns: int = 1024,
    seed: int | None = 0,
    **others: Any,
) -> LogLikelihood:
    """log p(table | graph), with each trait's class, sources and pattern summed out.

    Parameters
    ----------
    patterns
        The result is exact if the graph's 2^edges patterns are no more than this. Otherwise this many are
        drawn for each class, and the result has an `error`. That serves a few dozen edges. On a whole atlas
        no pattern that is drawn resembles a row, so the result is far too low, and so is its error. The other
        parameters are as for `simulate`.

    Examples
    --------
    >>> import wast_gpu
    >>> graph = [("A", "B", 0.5), ("B", "C", 1.0)]
    >>> wast_gpu.log_likelihood(wast_gpu.simulate(graph, model="atlas"), graph, model="atlas").exact
    True
    """
    from wast_gpu.models.atlas.likelihood import log_rows

    _refuse(others)
    whole("patterns", patterns, 2)
    recording_rule(table, DataSettings())
    length = read_graph(graph, table.nodes)[1]
    parameters = _parameters(length, sources, missed, stray, classes)
    rows = log_rows(
        _on_graph(np.array(table.cells, np.uint8), length), parameters, api.generator(seed), patterns
    )
    total = LogLikelihood(rows.log.sum())
    total.error = rows.error
    total.exact = rows.exact
    total.by_trait = rows.log
    return total


def _refuse(others: Mapping[str, Any]) -> None:
    if others:
        raise InputError(f"{next(iter(others))} has no meaning with model=atlas. Leave it out.")


def _on_graph(cells: np.ndarray, length: np.ndarray) -> Problem:
    ends = pair_ends(cells.shape[1])[:, np.isfinite(length)]
    return Problem(cells, np.zeros(len(cells), np.int64), listed=ends, remoteness=np.zeros(ends.shape[1]))


def _parameters(length: np.ndarray, sources: Any, missed: Any, stray: Any, classes: Any) -> Parameters:
    return Parameters(
        length=length[np.isfinite(length)],
        shares=_shares(classes),
        level=np.zeros(()),
        slope=np.zeros(()),
        sources=np.array(number("sources", sources, "positive")),
        missed=np.array(number("missed", missed, "share")),
        stray=np.array(number("stray", stray, "share")),
    )


def _shares(classes: Any) -> np.ndarray:
    if isinstance(classes, str) and classes == "one":
        return np.eye(CLASSES)[MIDDLE]
    if isinstance(classes, str) or not np.iterable(classes) or len(weights := list(classes)) != CLASSES:
        raise InputError("classes must be one, or a share for each of the three classes.")
    shares = np.array([number("Each of classes", weight, "nonnegative") for weight in weights])
    if not shares.any():
        raise InputError("classes must not all be 0.")
    shares /= shares.max()
    return shares / shares.sum()
