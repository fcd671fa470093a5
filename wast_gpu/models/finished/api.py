"""`simulate` and `log_likelihood` with `model="finished"`: the model on a given graph."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from wast_gpu.base.model import LogLikelihood
from wast_gpu.base.settings import ModelSettings, PriorSettings, number
from wast_gpu.data.keys import whole
from wast_gpu.data.settings import DataSettings
from wast_gpu.data.table import Table
from wast_gpu.data.text import listing
from wast_gpu.errors import InputError
from wast_gpu.models.finished.problem import MIDDLE, RESISTANCE, Problem
from wast_gpu.models.finished.simulate import simulate_traits
from wast_gpu.models.finished.state import Parameters
from wast_gpu.network import api
from wast_gpu.network.build import graph_fields
from wast_gpu.network.graph import Graph, read_graph
from wast_gpu.network.problem import USUAL_LOSS
from wast_gpu.network.spread import WAVE

# "one", three shares, or three shares for each trait type: in the types' order, or by name.
Classes: TypeAlias = str | Sequence[float] | Sequence[Sequence[float]] | Mapping[str, Sequence[float]]
Births: TypeAlias = str | Sequence[float] | Mapping[str, float]
UNDATED = "The nodes' dates are not used by finished waves. The timed model, model=default, uses them."


def simulate(
    graph: Graph,
    traits: int = 200,
    *,
    mu: float = 1.0,
    missed: float = 0.0,
    stray: float = 0.0,
    classes: Classes = "one",
    births: Births = "equal",
    inherited: float = 0.0,
    parallel: float = 0.0,
    loss: float = USUAL_LOSS,
    types: Sequence[str] | None = None,
    nodes: Sequence[str] | None = None,
    age: Any = None,
    min_present: int = 1,
    all_ones: bool = True,
    unknown_hides: bool = False,
    unknown: float = 0.0,
    marked: float = 0.0,
    seed: int | None = None,
    **others: Any,
) -> Table:
    """Finished waves on a graph, with their true class, source and resistance as descriptions.

    Parameters
    ----------
    graph
        A file with the columns a, b and length, a list of such triples, or a matrix of lengths.
    traits
        How many to simulate.
    mu
        An edge of length d is open to a trait of resistance m with probability exp(-mu d m).
    missed, stray
        The chance of a 0 at a node that the wave reached, and of a 1 at a node that it did not.
    classes
        The shares of the resistances 0.4, 1 and 2.5, or "one" for the middle alone. Types may have their own.
    births
        A weight for each node, in the nodes' order or by name, or "equal".
    inherited, parallel, loss
        The chances that a trait is inherited or parallel, and that a node has lost an inherited one.
    types
        Names of trait types, which the traits take in turn.
    nodes, age
        The nodes' order, which may include nodes without edges. Their ages are not used, and a note says so.
    min_present, all_ones, unknown_hides
        The recording rule, as in the `data.*` keys.
    unknown, marked
        The share of cells that are hidden, and the share of zeros that are told apart as L or N.

    Examples
    --------
    >>> import wast_gpu
    >>> wast_gpu.simulate([("A", "B", 0.5), ("B", "C", 1.0)], 50, model="finished", missed=0.05).cells.shape
    (50, 3)
    """
    _refuse(others)
    names, length = read_graph(graph, nodes)
    rule = {"min_present": min_present, "all_ones": all_ones, "unknown_hides": unknown_hides}
    problem = Problem(**api.blank_fields(traits, len(names), types, **rule))
    own = _own_parameters(problem, names, mu, missed, stray, classes, births)
    parameters = Parameters(length=length, **own, **api.shared_parameters(inherited, parallel, loss))
    rng = api.generator(seed)
    drawn = simulate_traits(problem, parameters, rng, **api.masks(problem, rng, unknown, marked))

    waves = zip(RESISTANCE[drawn.grade], drawn.origin == WAVE, strict=True)
    descriptions = api.true_origins(drawn, names)
    descriptions["true_resistance"] = tuple(f"{resistance:g}" if wave else "" for resistance, wave in waves)
    if types is not None:
        descriptions["type"] = tuple(problem.kinds[kind] for kind in problem.kind)
    notes = api.hidden_note(drawn.cells) + (UNDATED,) * (age is not None)
    return Table(drawn.cells, names, tuple(f"t{i + 1}" for i in range(traits)), descriptions, notes=notes)


def log_likelihood(
    table: Table,
    graph: Graph,
    *,
    mu: float = 1.0,
    missed: float = 0.0,
    stray: float = 0.0,
    classes: Classes = "one",
    births: Births = "equal",
    inherited: float = 0.0,
    parallel: float = 0.0,
    loss: float = USUAL_LOSS,
    types: str | None = None,
    min_present: int = 1,
    all_ones: bool = True,
    unknown_hides: bool = False,
    patterns: int = 1024,
    seed: int | None = 0,
    **others: Any,
) -> LogLikelihood:
    """log p(table | graph), with each trait's class, source and pattern summed out.

    Parameters
    ----------
    types
        The description column that holds each trait's type.
    patterns
        The result is exact if the graph's 2^edges patterns are no more than this. Otherwise each trait draws
        this many, and the result has an `error`. The other parameters are as for `simulate`.

    Examples
    --------
    >>> import wast_gpu
    >>> graph = [("A", "B", 0.5), ("B", "C", 1.0)]
    >>> wast_gpu.log_likelihood(wast_gpu.simulate(graph, model="finished"), graph, model="finished").exact
    True
    """
    from wast_gpu.models.finished.likelihood import row_likelihood

    _refuse(others)
    whole("patterns", patterns, 2)
    data = DataSettings(types=types, min_present=min_present, all_ones=all_ones, unknown_hides=unknown_hides)
    problem = Problem(**graph_fields(table, data, ModelSettings(), PriorSettings()))
    names, length = read_graph(graph, table.nodes)
    own = _own_parameters(problem, names, mu, missed, stray, classes, births)
    parameters = Parameters(length=length, **own, **api.shared_parameters(inherited, parallel, loss))
    return api.summed(row_likelihood(problem, parameters, api.generator(seed), patterns))


def _refuse(others: Mapping[str, Any]) -> None:
    if others:
        raise InputError(f"{next(iter(others))} has no meaning with model=finished. Leave it out.")


def _own_parameters(
    problem: Problem, names: Sequence[str], mu: Any, missed: Any, stray: Any, classes: Any, births: Any
) -> dict[str, np.ndarray]:
    kinds = problem.kinds
    if _is(classes, "one"):
        classes = np.eye(len(RESISTANCE))[MIDDLE]
    by_kind = _in_order(classes, kinds)
    if not all(map(np.iterable, by_kind)) or isinstance(classes, str):
        by_kind = [classes] * len(kinds)
    three = "one, or a share for each of the three classes"
    if len(by_kind) != len(kinds):
        raise InputError(f"classes must be {three}, or three for each type ({listing(kinds)}).")
    weights = [1] * len(names) if _is(births, "equal") else _in_order(births, names)
    each_node = f"equal, or a weight for each of the {len(names)} nodes"
    return {
        "mu": np.array(number("mu", mu, "positive")),
        "missed": np.array(number("missed", missed, "share")),
        "stray": np.array(number("stray", stray, "share")),
        "shares": np.array([_shares("classes", each, len(RESISTANCE), three) for each in by_kind]),
        "births": _shares("births", weights, len(names), each_node),
    }


def _is(value: Any, word: str) -> bool:
    return isinstance(value, str) and value == word


def _in_order(values: Any, names: Sequence[str]) -> list[Any]:
    """A mapping's values in the order of the names, and none unless it has exactly those."""
    if isinstance(values, Mapping):
        given = {str(name): value for name, value in values.items()}
        return [given[name] for name in names] if set(given) == set(names) else []
    return list(values) if np.iterable(values) and not isinstance(values, str) else [values]


def _shares(key: str, weights: Any, count: int, wanted: str) -> np.ndarray:
    if isinstance(weights, str) or not np.iterable(weights) or len(weights := list(weights)) != count:
        raise InputError(f"{key} must be {wanted}.")
    values = np.array([number(f"Each of {key}", weight, "nonnegative") for weight in weights])
    if not values.any():
        raise InputError(f"{key} must not all be 0.")
    values /= values.max()
    return values / values.sum()
