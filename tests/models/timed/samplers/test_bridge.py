"""The bridged swap leaves the joint distribution unchanged."""

from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest

from tests.models.timed.samplers.stationarity import CASES, LIMIT, alone, drift, on_compiled
from tests.models.timed.samplers.test_stationarity import mutant
from wast_gpu.models.timed.samplers.compiled import engine as compiled
from wast_gpu.models.timed.samplers.tuning import Move

TRIPLES = np.array([(a, b, c) for a, b, c in permutations(range(6), 3) if b < c][::5])
OUTRIGHT = np.array([(b, b, c) for b, c in permutations(range(6), 2) if b < c][::2])


def bridged(problem, bridges):
    steps = np.tile([0, 1, 2, 9, 1, 5, 0, 3], (len(bridges), 1))
    return alone(
        problem, Move.BRIDGE, 2, bridges=bridges, bridge_steps=steps, bridge_chance=np.full(len(bridges), 0.7)
    )


SLOW = [
    pytest.param(name, marks=pytest.mark.slow) for name in ("default", "wave", "infinite horizon", "heat")
]


@pytest.mark.parametrize("name", ["everything", *SLOW])
def test_bridges_are_stationary(name):
    case = CASES[name]
    tunings = {"triples": bridged(case.problem, TRIPLES), "outright": bridged(case.problem, OUTRIGHT)}
    for kind, found in drift(case, tunings).items():
        assert found.shift < LIMIT and found.moved > 0.5, (kind, found)


@pytest.mark.slow
def test_a_bridge_with_a_broken_ratio_fails():
    """The engine takes the prior for flat in distance, so its ratio lacks geography's term."""

    def blind(case, *arguments):
        return on_compiled(replace(case, problem=replace(case.problem, distance=None)), *arguments)

    case = CASES["geography"]
    tunings = {"triples": bridged(case.problem, TRIPLES)}
    assert drift(case, tunings)["triples"].shift < LIMIT
    assert drift(case, tunings, run=blind)["triples"].shift > LIMIT


@pytest.mark.slow  # each compiles the bridge again
@pytest.mark.parametrize(
    "wrong",
    [
        pytest.param("values[TOTAL, 0, index] / crossing.values[TOTAL, 1, index]", id="upside down"),
        pytest.param("values[1, 1, index] / crossing.values[1, 0, index]", id="at the path's end"),
    ],
)
def test_a_bridge_with_a_broken_crossing_ratio_fails(wrong, monkeypatch):
    """The second takes the two values of the last state on each path, in place of their sums along it."""
    right = "values[TOTAL, 1, index] / crossing.values[TOTAL, 0, index]"
    case = CASES["wave"]
    tunings = {"triples": bridged(case.problem, TRIPLES)}
    true = drift(case, tunings, replicates=1600)["triples"]
    monkeypatch.setitem(compiled.MOVES, Move.BRIDGE, mutant(compiled.MOVES[Move.BRIDGE], right, wrong))
    broken = drift(case, tunings, replicates=1600)["triples"]
    print(true, broken)
    assert true.shift < LIMIT < broken.shift
