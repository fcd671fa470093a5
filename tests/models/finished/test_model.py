"""Finished waves through the public functions, and what a posterior of them writes."""

import json
from dataclasses import replace
from importlib.resources import files

import numpy as np
import pytest

import wast_gpu
from tests.models.finished.samples import simulated_posterior
from wast_gpu import InputError, Table
from wast_gpu.base.settings import ModelSettings, PriorSettings
from wast_gpu.data.settings import DataSettings
from wast_gpu.data.table import SYMBOLS
from wast_gpu.models.finished.api import log_likelihood, simulate
from wast_gpu.models.finished.model import Finished
from wast_gpu.report.write import write_results

CASES = json.loads((files("wast_gpu") / "reference/finished.json").read_text())["likelihood"]
GRAPH = [("A", "B", 0.4), ("B", "C", 1.5)]


def table_of(rows, nodes):
    cells = np.array([[SYMBOLS.index(cell) for cell in row] for row in rows], np.uint8)
    return Table(cells, tuple(nodes), tuple(rows))


def keys_of(case):
    return {name: case[name] for name in ("mu", "births", "missed", "stray")} | {
        "classes": case["class_shares"]
    }


@pytest.mark.parametrize("case", CASES, ids=["plain", "noisy"])
def test_log_likelihood_gives_the_reference_values(case):
    found = log_likelihood(table_of(case["p_wave"], "01234"), case["edges"], **keys_of(case))
    np.testing.assert_allclose(np.exp(found.by_trait), list(case["p_wave"].values()), rtol=1e-9)
    assert found.exact


def test_simulate_gives_the_reference_frequencies():
    case, count = CASES[1], 20_000
    expected = np.array(list(case["p_wave"].values()))

    def worst(**changes):
        cells = simulate(case["edges"], count, nodes="01234", seed=0, **keys_of(case) | changes).cells
        seen = np.bincount(cells @ 2 ** np.arange(5), minlength=32)[1:]
        return np.abs((seen - count * expected) / np.sqrt(count * expected)).max()

    assert worst() < 4 < min(worst(births="equal"), worst(classes="one"), worst(stray=0))


def test_each_type_may_have_its_own_classes_and_each_node_its_births():
    classes, births = {"y": [0, 0, 1], "x": [1, 0, 0]}, {"C": 1, "A": 0, "B": 0}
    table = simulate(GRAPH, 6, types=["x", "y"], classes=classes, births=births, age=[0, 0, 9], seed=0)
    assert table.descriptions["true_resistance"] == ("0.4", "2.5") * 3
    assert set(table.descriptions["true_source"]) == {"C"}
    assert table.age is None and "dates are not used" in table.notes[0]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"nu": 0.1}, "nu has no meaning with model=finished"),
        ({"classes": [0.5, 0.5]}, "a share for each of the three classes"),
        ({"classes": "infer"}, "classes must be one, or"),
        ({"classes": {"x": [1, 1, 1]}}, "three for each type"),
        ({"classes": [1, -1, 1]}, "Each of classes must be a number, 0 or more"),
        ({"births": {"A": 1}}, "a weight for each of the 3 nodes"),
        ({"births": [0, 0, 0]}, "must not all be 0"),
        ({"missed": 1}, "missed must be a share"),
        ({"mu": [1, 2]}, "mu must be a positive number"),
    ],
)
def test_bad_parameters_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        simulate(GRAPH, **keys)


def test_a_ladder_is_refused_and_not_ignored():
    with pytest.raises(InputError, match=r"sampler\.temperatures must be 1"):
        wast_gpu.fit(model="finished", sampler={"temperatures": 2})


def test_the_keys_reach_the_problem_and_dates_get_a_note():
    table = table_of(["110", "011"], "ABC")
    settings = (
        DataSettings(),
        ModelSettings(missed=0.1, stray=0, classes="one", births="equal"),
        PriorSettings(),
    )
    model = Finished.build(table, *settings)
    problem = model.problem
    assert (problem.missed, problem.stray, problem.classes, problem.births) == (0.1, 0, False, False)
    assert not model.notes and not [each for each in model.parameters() if each.name.startswith("share")]
    (note,) = Finished.build(replace(table, age=np.array([0, 500.0, 0])), *settings).notes
    assert "dates are not used" in note and "timed model" in note


def test_every_result_is_written(tmp_path):
    posterior = simulated_posterior(6, 60)
    written = {path.name for path in write_results(posterior, tmp_path)}
    assert {"missed.csv", "stray.csv", "births.csv", "crossings.csv"} <= written & set(Finished.files)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["nu"] == {"mean": 0, "low": 0, "high": 0}
    assert summary["horizon"] == {"mean": None, "low": None, "high": None}
    assert summary["missed"]["low"] < 0.1 < summary["missed"]["high"] and summary["stray"]["mean"] > 0
    assert {"δ", "γ", "φ", "ε"} == set(posterior.diagnostics.rates)
    page = (tmp_path / "report.html").read_text()
    assert "There are no ages" in page and 'data-table="missed"' in page and 'data-table="stray"' in page
    assert '"Age"' not in page


def test_strengths_are_the_same_when_taken_in_parts(monkeypatch):
    sample = simulated_posterior(6, 10, (3, 5)).sample
    whole = sample.draws.strength(sample.problem.kind)
    monkeypatch.setattr("wast_gpu.network.state.BLOCK_VALUES", 1)
    assert np.array_equal(sample.draws.strength(sample.problem.kind), whole)
