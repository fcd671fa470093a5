"""The edges of an atlas, and the windows through which its moves look."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import ConvexHull

from tests.models.atlas.cases import blank
from wast_gpu.models.atlas.circuits import circuit
from wast_gpu.models.atlas.neighbours import neighbours, remoteness
from wast_gpu.models.atlas.plan import Plan
from wast_gpu.models.atlas.simulate import components

RNG = np.random.default_rng(0)


def pairs(latitude, longitude):
    return set(map(tuple, neighbours(np.array(latitude, float), np.array(longitude, float)).T.tolist()))


@pytest.mark.parametrize("north", [0, 60, 85])
def test_they_are_the_triangles_on_the_sphere(north):
    """Those are faces of the places' convex hull. The hull has more, which close it from behind."""
    latitude, longitude = north + 4 * RNG.random(60), 40 * RNG.random(60)
    up, east = np.radians([latitude, longitude])
    hull = ConvexHull(np.column_stack([np.cos(up) * np.cos(east), np.cos(up) * np.sin(east), np.sin(up)]))
    front = hull.simplices[hull.equations[:, 3] < -0.1]
    sides = [
        set(map(tuple, np.sort(faces[:, [0, 1, 1, 2, 0, 2]].reshape(-1, 2))))
        for faces in (front, hull.simplices)
    ]
    assert sides[0] <= pairs(latitude, longitude) <= sides[1]


def test_the_antimeridian_parts_nothing():
    latitude, longitude = RNG.uniform(-20, -15, 40), RNG.uniform(-3, 3, 40)
    assert pairs(latitude, (longitude + 360) % 360 - 180) == pairs(latitude, longitude)


@pytest.mark.parametrize(
    ("latitude", "longitude"),
    [([3, 1, 2, 0], [7] * 4), ([60] * 4, [-177, 179, -179, 177]), ([3, 1, 2, 0], [6, 2, 4, 0])],
)
def test_places_on_a_line_make_a_chain(latitude, longitude):
    assert pairs(latitude, longitude) == {(1, 3), (1, 2), (0, 2)}


@given(
    st.lists(st.tuples(st.integers(-2, 2), st.integers(-2, 2)), min_size=2, max_size=25),
    st.sampled_from([1e-3, 1, 45]),
)
def test_every_place_is_joined_even_where_some_coincide(places, scale):
    latitude, longitude = scale * np.array([*places, (1, 1), (0, 1)], float).T * [[1], [2]]
    ends = neighbours(latitude, longitude)
    assert (ends[0] < ends[1]).all()
    assert len(set(components(ends, len(latitude), np.ones((1, ends.shape[1]), bool))[0])) == 1


def test_two_places_that_coincide_are_neighbours():
    latitude, longitude = RNG.random((2, 30))
    latitude[7], longitude[7] = latitude[3], longitude[3]
    assert (3, 7) in pairs(latitude, longitude)


def test_remoteness_has_no_unit_and_takes_zeros():
    logs = np.log(np.array([1, 2, 9]) + 0.2)
    np.testing.assert_allclose(remoteness(np.array([10.0, 20, 90])), logs - logs.mean())
    assert np.isfinite(remoteness(np.array([0.0, 0, 5]))).all() and not remoteness(np.zeros(2)).any()


@given(st.sets(st.tuples(st.integers(0, 6), st.integers(0, 6)).filter(lambda x: x[0] < x[1]), min_size=1))
def test_a_circuit_finds_just_what_is_joined(links):
    ends, wanted = np.array(sorted(links)).T, [1, 2, 5]
    opened = np.random.default_rng(0).random((len(links), 100)) < 0.5
    gates, joined = circuit(
        [(a, b, row) for row, (a, b) in enumerate(ends.T)], 0, wanted, len(links), len(links) + 1
    )
    rows = [*opened, np.zeros(100, bool)]
    for old, a, b in gates:
        rows.append(rows[old] | rows[a] & rows[b])
    label = components(ends, 7, opened.T).T
    assert np.array_equal(np.array(rows)[joined], label[wanted] == label[0])


def test_nothing_of_one_colour_reads_what_another_of_it_writes():
    problem = blank(120, 1)
    plan = Plan.of(problem)
    for colouring in (plan.edges, plan.nodes):
        for start, stop in pairwise(colouring.starts):
            items = colouring.item[start:stop]
            touching = np.isin(problem.ends, items).sum(0)
            written = items if colouring is plan.edges else np.flatnonzero(touching)
            gates = colouring.gates[colouring.gate_starts[start] : colouring.gate_starts[stop]]
            assert (
                not np.isin(gates, written).any() and not np.isin(colouring.joined[start:stop], written).any()
            )
            assert colouring is plan.edges or touching.max() == 1
