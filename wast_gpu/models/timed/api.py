"""`simulate` and `log_likelihood`: the model on a given graph, with every quantity in the user's unit."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from wast_gpu.base.model import LogLikelihood
from wast_gpu.base.settings import ModelSettings, PriorSettings, number
from wast_gpu.data.keys import whole
from wast_gpu.data.settings import DataSettings
from wast_gpu.data.table import Table
from wast_gpu.data.text import listing, quote
from wast_gpu.errors import InputError
from wast_gpu.models.timed.build import build_problem
from wast_gpu.models.timed.problem import Problem
from wast_gpu.models.timed.simulate import simulate_traits
from wast_gpu.models.timed.state import Parameters
from wast_gpu.network import api
from wast_gpu.network.graph import Graph, read_graph
from wast_gpu.network.problem import USUAL_LOSS
from wast_gpu.network.spread import WAVE

# A number, or one for each trait type: in the types' order, or by name.
Rate: TypeAlias = float | Sequence[float] | Mapping[str, float]


def simulate(
    graph: Graph,
    traits: int = 200,
    *,
    mu: Rate = 0.3,
    nu: Rate = 0.01,
    horizon: Rate = 3.5,
    inherited: float = 0.0,
    parallel: float = 0.0,
    loss: float = USUAL_LOSS,
    types: Sequence[str] | None = None,
    nodes: Sequence[str] | None = None,
    age: Mapping[str, float] | Sequence[float] | np.ndarray | None = None,
    min_present: int = 1,
    all_ones: bool = True,
    unknown_hides: bool = False,
    unknown: float = 0.0,
    marked: float = 0.0,
    two_sources: float = 0.0,
    seed: int | None = None,
) -> Table:
    """Traits that spread on `graph`, with their true class, source and age as descriptions.

    graph: a file with the columns a, b and length, a list of such triples, or a matrix of lengths.
    types: names of trait types, which the traits take in turn.
    nodes: the nodes' order, which may include nodes without edges. age: how long ago each was recorded.
    min_present, all_ones, unknown_hides: the recording rule, as in the `data.*` keys.
    unknown: the share of cells that are hidden. marked: the share of zeros told apart as L or N.
    two_sources: the share of waves that were born twice, which the model does not allow for.
    """
    names, length = read_graph(graph, nodes)
    rule = {"min_present": min_present, "all_ones": all_ones, "unknown_hides": unknown_hides}
    problem = Problem(**api.blank_fields(traits, len(names), types, **rule), age=_ages(age, names))
    parameters = _parameters(
        problem, length, mu, nu, horizon, api.shared_parameters(inherited, parallel, loss)
    )
    rng = api.generator(seed)
    masks = api.masks(problem, rng, unknown, marked)
    twice = number("two_sources", two_sources, "fraction")
    drawn = simulate_traits(problem, parameters, rng, **masks, two_sources=twice)

    descriptions, waves = api.true_origins(drawn, names), zip(drawn.age, drawn.origin == WAVE, strict=True)
    descriptions["true_age"] = tuple(f"{time:.6g}" if wave else "" for time, wave in waves)
    if two_sources:
        descriptions["true_second_source"] = tuple(names[s] if s >= 0 else "" for s in drawn.second_source)
    if types is not None:
        descriptions["type"] = tuple(problem.kinds[kind] for kind in problem.kind)
    labels, ages = tuple(f"t{i + 1}" for i in range(traits)), problem.age if problem.dated else None
    return Table(drawn.cells, names, labels, descriptions, age=ages, notes=api.hidden_note(drawn.cells))


def log_likelihood(
    table: Table,
    graph: Graph,
    *,
    mu: Rate = 0.3,
    nu: Rate = 0.01,
    horizon: Rate = 3.5,
    inherited: float = 0.0,
    parallel: float = 0.0,
    loss: float = USUAL_LOSS,
    types: str | None = None,
    min_present: int = 1,
    all_ones: bool = True,
    unknown_hides: bool = False,
    patterns: int = 1024,
    seed: int | None = 0,
) -> LogLikelihood:
    """log p(table | graph), with each trait's source, pattern and age summed out.

    It is exact when the graph's 2^edges patterns number at most `patterns`. Otherwise each trait draws that
    many, and the result has an `error`. Nodes are dated by the table's `age`.

    types: the description column that holds each trait's type. The rest is as for `simulate`.
    """
    from wast_gpu.models.timed.likelihood import row_likelihood

    whole("patterns", patterns, 2)
    data = DataSettings(types=types, min_present=min_present, all_ones=all_ones, unknown_hides=unknown_hides)
    problem = build_problem(table, data, ModelSettings(), PriorSettings())
    problem = replace(problem, age=problem.age * problem.time_unit, time_unit=1.0)
    _, length = read_graph(graph, table.nodes)
    parameters = _parameters(
        problem, length, mu, nu, horizon, api.shared_parameters(inherited, parallel, loss)
    )
    return api.summed(row_likelihood(problem, parameters, api.generator(seed), patterns))


def _parameters(
    problem: Problem, length: np.ndarray, mu: Rate, nu: Rate, horizon: Rate, shared: Mapping[str, np.ndarray]
) -> Parameters:
    parameters = Parameters(
        length=length,
        mu=_by_type("mu", mu, "positive", problem.kinds),
        nu=_by_type("nu", nu, "positive", problem.kinds),
        horizon=_by_type("horizon", horizon, "unbounded", problem.kinds),
        **shared,
    )
    if parameters.horizon.min() <= problem.age.max():
        raise InputError(
            f"horizon must be greater than the oldest node's age, {problem.age.max():g}, and in the same "
            f"unit. It is {parameters.horizon.min():g}."
        )
    return parameters


def _by_type(key: str, rate: Any, within: str, kinds: tuple[str, ...]) -> np.ndarray:
    if isinstance(rate, Mapping):
        values = [rate[kind] for kind in kinds] if set(rate) == set(kinds) else []
    else:
        values = list(rate) if np.iterable(rate) and not isinstance(rate, str) else [rate] * len(kinds)
    if len(values) != len(kinds):
        raise InputError(f"{key} must be a number, or one for each type ({listing(kinds)}), not {rate!r}.")
    return np.array([number(key, value, within) for value in values])


def _ages(age: Any, names: tuple[str, ...]) -> np.ndarray:
    if age is None:
        return np.zeros(len(names))
    if isinstance(age, Mapping):
        given = {str(name): value for name, value in age.items()}
        if strangers := [name for name in given if name not in names]:
            raise InputError(f"age names {listing(strangers)}, which the graph does not have.")
        age = [given.get(name, 0) for name in names]
    if np.shape(age) != (len(names),):
        raise InputError(
            f"age must hold a number for each of the {len(names)} nodes, or map nodes to numbers."
        )
    return np.array(
        [number(f"The age of {quote(n)}", b, "nonnegative") for n, b in zip(names, age, strict=True)]
    )
