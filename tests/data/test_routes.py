"""`data.routes`, and `data.cost` as a list."""

from dataclasses import replace

import numpy as np
import pytest

from tests.data.writers import noted
from wast_gpu.data import limits
from wast_gpu.data.read import read
from wast_gpu.data.settings import DataSettings
from wast_gpu.errors import InputError

ROADS = "a,b,cost\nD,c,4\nB,A,1.5\nC,B,2\nA,B,1.5\n"


def given(folder, text, key="routes", encoding="utf-8", **keys):
    (folder / "pairs").write_bytes(text.encode(encoding))
    return read(np.eye(4), DataSettings(**{key: folder / "pairs"}, **keys), nodes="ABCD")


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (ROADS, "utf-8"),
        (ROADS.replace(",", ";").replace(".", ",").replace("\n", "\r\n"), "utf-8-sig"),
        (ROADS.replace(",", "\t").replace("\n", "\r"), "utf-16"),
        ("Roads\n\nFrom,To,Distance\n" + ROADS[9:] + "A,D,inf\n", "cp1252"),
    ],
)
def test_routes_are_sorted_pairs(tmp_path, text, encoding):
    table = given(tmp_path, text, encoding=encoding)
    assert table.routes.tolist() == [[0, 1, 2], [1, 2, 3]] and table.route_cost.tolist() == [1.5, 2, 4]


def test_routes_survive_the_choice_of_nodes(tmp_path):
    later = read(given(tmp_path, ROADS), DataSettings(drop_nodes="A"))
    for table in (given(tmp_path, ROADS, drop_nodes="A"), later):
        assert table.routes.tolist() == [[0, 1], [1, 2]] and table.route_cost.tolist() == [2, 4]
    with pytest.raises(InputError, match="none of the table's routes"):
        read(later, DataSettings(drop_nodes="C"))


def test_the_notes(tmp_path):
    table = given(tmp_path, "b,a\nA,B\nB,C\n")
    assert table.route_cost is None and noted(table, "No route", "'D'")
    assert noted(given(tmp_path, ROADS + "A,Dd,1\n"), "Warning", "'Dd'")


def test_a_list_of_costs_is_completed_by_the_cheapest_ways(tmp_path):
    table = given(tmp_path, ROADS + "A,C,9\nA,A,0\n", "cost")
    assert table.cost[0].tolist() == [0, 1.5, 9, 7.5] and (table.cost == table.cost.T).all()
    assert noted(table, "2 pairs", "cheapest way")
    assert given(tmp_path, ROADS, "cost", drop_nodes="B").cost[0].tolist() == [0, 3.5, 7.5]
    assert given(tmp_path, ROADS.replace("1.5", "0"), "cost").cost[0].tolist() == [0, 0, 2, 6]


@pytest.mark.parametrize(
    ("text", "first_row"),
    [
        (ROADS + "A,D,inf\n", [0, 1.5, 3.5, np.inf]),
        ("a,b,cost\nA,B,1\nB,C,inf\nC,D,1\n", [0, 1, np.inf, np.inf]),
        (",A,B,C,D\nA,,1,1,inf\nB,,,1,1\nC,,,,1\nD,,,,\n", [0, 1, 1, np.inf]),
    ],
)
def test_an_infinite_cost_rules_a_pair_out(tmp_path, text, first_row):
    table = given(tmp_path, text, "cost")
    assert table.cost[0].tolist() == first_row and noted(table, "rules out")


@pytest.mark.parametrize(
    ("key", "text", "message"),
    [
        ("routes", "x,y\nC,D\n", "needs a header with 'a', 'b'"),
        ("routes", "a,b\nA,B\nC,Dd\n", "no pair of 'C', 'D'.*'Dd'"),
        ("routes", "a,b\nA,B\nC,C\n", "line 3.*both ends"),
        ("routes", "a,b\nA,B\nC,\n", "line 3.*names no node"),
        ("routes", "a,b\n", "no route"),
        ("routes", ROADS + "C,D,5\n", "line 6.*differs from 4"),
        ("routes", ROADS + "A,D,\n", "line 6.*not a number"),
        ("routes", ROADS + "A,D,-1\n", "line 6.*0 or more"),
        pytest.param("routes", "a,b\n" + "A,B\n" * limits.PAIRS, "limit of 500,000", id="long"),
        ("cost", "a,b\nA,B\n", "'cost'"),
        ("cost", "a,b,cost\nA,B,1\nC,D,1\n", "from 'A' to 'C'"),
        ("cost", ",A,B,C,D\nA,,1,1,-inf\nB,,,1,1\nC,,,,1\nD,,,,\n", "0 or more"),
    ],
)
def test_refusals(tmp_path, key, text, message):
    with pytest.raises(InputError, match=message):
        given(tmp_path, text, key)


@pytest.mark.parametrize(
    "fields",
    [
        {"routes": [[0, 1], [1, 4]]},
        {"routes": [[1], [0]]},
        {"routes": [[1, 0], [2, 1]]},
        {"routes": [[0, 0], [1, 1]]},
        {"routes": [[0.0], [1.0]]},
        {"routes": [[0], [1]], "route_cost": [np.nan]},
        {"route_cost": [1.0]},
        {"words": {"t1": "lima"}},
    ],
)
def test_a_table_from_memory_is_checked(fields):
    with pytest.raises(InputError, match=f"The table's {list(fields)[-1]}"):
        read(replace(read(np.eye(4)), **fields))
