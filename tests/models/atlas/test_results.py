"""The areas, the cells and the page of an atlas."""

import json
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.csgraph import connected_components

import wast_gpu
from tests.report.browser import agrees, browser, click_everything, hold_table, opened, playwright  # noqa: F401
from wast_gpu.data.table import Table
from wast_gpu.data.text import read_csv
from wast_gpu.models.atlas.results import areas, check
from wast_gpu.models.atlas.results.cells import lay_out
from wast_gpu.stats.check import LARGE
from wast_gpu.stats.misfits import ROWS

SIDE = 6
ODD_NAME = "<b>Å & $x$</b>"


def two_dialects():
    """A grid across 180°, whose western and eastern halves share no trait. No atlas wave made it."""
    rng = np.random.default_rng(0)
    row, place = np.divmod(np.arange(SIDE * SIDE), SIDE)
    points = np.stack([place, row], 1) + rng.uniform(-0.2, 0.2, (SIDE * SIDE, 2))
    east = place >= SIDE // 2
    centre = rng.integers(len(points), size=150)
    near = np.linalg.norm(points - points[centre, None], axis=-1) <= rng.uniform(0, 6, (150, 1))
    table = Table(
        (near & (east == east[centre, None])).astype(np.uint8),
        (ODD_NAME, *(f"P{node}" for node in range(1, len(points)))),
        tuple(f"t{trait}" for trait in range(150)),
        latitude=-40 + 0.2 * points[:, 1],
        longitude=(179.55 + 0.2 * points[:, 0] + 180) % 360 - 180,
    )
    table.cells[0, np.flatnonzero(table.cells[0] == 0)[:2]] = 2
    return table, east


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("atlas") / "run"
    keys = {"sampler": {"sweeps": 300}, "wandb": "disabled", "progress": False, "threads": 1}
    return wast_gpu.fit(two_dialects()[0], model="atlas", out=folder, **keys), folder


def test_the_chance_of_being_joined_is_that_of_enumeration():
    ends = np.array([[0, 0, 1, 2], [1, 2, 2, 3]])
    shares, chances = np.array([0.3, 0.7]), np.array([[0.9, 0.6, 0.8, 0.5], [0.5, 0.1, 0.3, 0.2]])
    exact = np.zeros((2, 4, 4))
    for pattern in map(np.array, product([False, True], repeat=4)):
        graph = np.zeros((4, 4))
        graph[*ends[:, pattern]] = 1
        label = connected_components(graph, directed=False)[1]
        exact += np.where(pattern, chances, 1 - chances).prod(1)[:, None, None] * (label[:, None] == label)
    found = areas.find_areas(4, ends, [(shares, chances)]).joined
    tolerance = 4 * 0.5 / np.sqrt(areas.PATTERNS)
    assert np.abs(found - np.tensordot(shares, exact, 1)).max() < tolerance
    assert np.abs(found - np.tensordot(shares[::-1], exact, 1)).max() > tolerance


def test_support_is_the_doubt_of_the_posterior_alone():
    ends = np.stack([np.arange(8), np.arange(1, 9)])

    def broken_at(edge):
        return np.ones(1), np.where(np.arange(8) == edge, 0.02, 0.9)[None]

    assert (areas.find_areas(9, ends, [broken_at(3)] * 4).support == 1).all()
    torn = areas.find_areas(9, ends, [broken_at(3)] * 3 + [broken_at(4)])
    assert torn.area[0].tolist() == [1] * 4 + [0] * 5
    assert torn.support[0].tolist() == [1] * 4 + [0.75] + [1] * 4


def test_two_dialects_are_two_areas_with_a_barrier_between(run):
    posterior, east = run[0], two_dialects()[1]
    first = posterior.areas.take(posterior.areas["areas"] == 2)
    assert len(set(zip(first["area"], east, strict=True))) == 2 and first["support"].min() == 1
    assert set(posterior.areas["areas"]) == set(range(2, 13))
    across = np.not_equal(*east[posterior.problem.ends])
    strength = posterior.matrix()[*posterior.problem.ends]
    assert strength[across].max() < np.median(strength[~across])
    west = [node for node, side in zip(posterior.nodes, east, strict=True) if not side]
    assert posterior.tie(west, sorted(set(posterior.nodes) - set(west))).strength < 0.5
    assert posterior.tie("area 1", "area 2").draws.shape == posterior.sample.draws.log_score.shape
    for row in posterior.area_traits.take(posterior.area_traits["areas"] == 2):
        cells = posterior.table.cells[posterior.table.traits.index(row["trait"])]
        inside = cells[(first["area"] == row["area"]) & (cells != 2)]
        assert row["inside"] == pytest.approx(inside.mean()) == 1 and row["outside"] == 0


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 3)), min_size=2, max_size=9), st.booleans())
def test_every_place_has_a_cell_of_its_own(spots, mapped):
    """Places may coincide, lie on a line, or have no coordinates."""
    count = len(spots)
    table = Table(np.ones((1, count), np.uint8), tuple(map(str, range(count))), ("t",))
    if mapped:
        table = replace(table, latitude=np.array(spots)[:, 0] - 45.0, longitude=np.array(spots)[:, 1] - 130.0)
    cells = lay_out(table, np.stack([np.arange(count - 1), np.arange(1, count)]), np.full(count - 1, 0.5))
    assert shapely.contains_xy(cells.shapes, *cells.points.T).all()
    assert shapely.area(cells.shapes).sum() == pytest.approx(shapely.union_all(cells.shapes).area)


def test_cells_end_at_the_coast():
    """Calais and Dover, each with two towns inland."""
    table = Table(np.ones((1, 6), np.uint8), tuple("abcdef"), ("t",))
    latitude, longitude = [50.93, 50.75, 50.72, 51.15, 51.28, 51.15], [1.87, 2.25, 1.7, 1.29, 1.08, 0.87]
    table = replace(table, latitude=np.array(latitude), longitude=np.array(longitude))
    cells = lay_out(table, np.array([[0, 0], [1, 3]]), np.ones(2))
    assert not shapely.contains_xy(cells.shapes, *cells.projection(np.array([1.55, 51.04]))).any()
    assert shapely.is_empty(cells.borders).tolist() == [False, True]


def test_the_geojson_holds_each_place_in_its_cell_across_the_antimeridian(run):
    posterior, folder = run
    table = posterior.table
    features = json.loads((folder / "cells.geojson").read_text("utf-8"))["features"]
    shapes = [shapely.geometry.shape(feature["geometry"]) for feature in features]
    assert [feature["properties"]["node"] for feature in features] == list(table.nodes)
    assert [feature["properties"]["area_of_3"] for feature in features] == list(
        posterior.divisions.area[1] + 1
    )
    assert shapely.contains_xy(shapes, table.longitude, table.latitude).all()
    assert np.abs(shapely.get_coordinates(shapes)[:, 0]).max() == 180 and shapely.area(shapes).max() < 0.2
    for border in json.loads((folder / "borders.geojson").read_text("utf-8"))["features"]:
        a, b = (table.nodes.index(border["properties"][end]) for end in "ab")
        assert border["properties"]["strength"] == pytest.approx(posterior.matrix()[a, b], rel=1e-5)
        line = shapely.geometry.shape(border["geometry"])
        assert max(line.distance(shapes[a]), line.distance(shapes[b])) < 1e-3


def test_a_miss_is_given_its_size(run):
    row = {"statistic": ROWS, "expected": 0.02}
    sizes = [check.size_of(row | {"misfit": 0.02 + times * LARGE[ROWS]}) for times in (0.1, 0.9, 1.1, 3)]
    assert sizes == ["slight", "moderate", "large", "very large"]
    misses = run[0].check.misses  # discs with one centre are not what the model makes
    assert misses and all(miss.startswith(tuple(f"A {size} miss" for size in sizes)) for miss in misses)


@pytest.mark.parametrize("name", ["areas", "barriers", "ties"])
def test_a_map_comes_for_print_with_no_name_over_another(run, name):
    assert all((run[1] / "figures" / f"{name}.{ending}").exists() for ending in ("pdf", "svg"))
    figure = run[0].plot(name)
    boxes = [text.get_window_extent() for text in figure.axes[0].texts if text.get_bbox_patch()]
    assert len(boxes) > 20 and all(box.count_overlaps(boxes) == 1 for box in boxes)


def test_the_page_shows_what_the_files_hold(run, browser):  # noqa: F811
    posterior, folder = run
    with opened(browser, folder / "report.html") as page:
        hold_table(page, "edges", folder / "edges.csv", ["{a}–{b}", "strength", "error", "rhat", "ess"])
        hold_table(page, "members", folder / "areas.csv", ["{node}", "area", "support"])
        hold_table(page, "markers", folder / "area_traits.csv", ["{trait}", "area", "inside", "outside"])

        page.fill("#area-count", "2")
        fills = page.eval_on_selector_all("#atlas .cells path", "(all) => all.map((cell) => cell.style.fill)")
        assert len(set(fills)) == len(set(zip(fills, two_dialects()[1], strict=True))) == 2
        boxes = page.eval_on_selector_all(
            "#atlas .names text", "(all) => all.map((text) => text.getBoundingClientRect().toJSON())"
        )
        boxes = [shapely.box(box["left"], box["top"], box["right"], box["bottom"]) for box in boxes]
        assert shapely.area(boxes).sum() == pytest.approx(shapely.union_all(boxes).area)

        page.fill("#atlas-search", "a & $x")
        page.press("#atlas-search", "Enter")
        assert page.inner_text("#atlas-panel h3") == ODD_NAME
        strengths = {
            row["b"]: row["strength"] for row in read_csv(folder / "edges.csv") if row["a"] == ODD_NAME
        }
        names, figures = (page.locator(f".neighbours {tag}").all_inner_texts() for tag in ("button", "b"))
        shown = dict(zip(names, figures, strict=True))
        assert shown.keys() == strengths.keys() and all(agrees(shown[b], strengths[b]) for b in shown)
        expected = (100 * posterior.divisions.joined[0, 7]).round()
        assert f" {expected:g}%" in page.get_attribute("[data-node='7']", "style")

        page.fill("#atlas-search", "t0")
        page.press("#atlas-search", "Enter")
        ones = (posterior.table.cells[0] == 1).sum()
        assert {f"present at {ones}", "unknown at 2"} <= set(page.inner_text("#atlas-panel .key").split("\n"))
        assert any("Clear" in sort for sort in click_everything(page))
