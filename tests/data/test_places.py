"""Coordinates, however they are headed and written, and the places that look wrong."""

import numpy as np
import pytest

from tests.data.writers import cldf, delimited, load, nexus, noted
from wast_gpu.data.places.degrees import to_degrees
from wast_gpu.data.read import read
from wast_gpu.data.settings import DataSettings
from wast_gpu.errors import InputError

PLACES = [(47.5, 8.25), (47.75, 8.5), (46.25, 7.25), (47.25, 9.5)]


def with_nodes(folder, header, places=PLACES, source=None):
    rows = [[node, *place] for node, place in zip("ABCDEFG", places, strict=False)]
    (folder / "nodes.csv").write_text(delimited([header.split(","), *rows]), encoding="utf-8")
    table = source or read(np.eye(len(rows)), nodes=[row[0] for row in rows])
    return read(table, DataSettings(nodes=folder / "nodes.csv"))


def places_of(table):
    return list(zip(table.latitude.tolist(), table.longitude.tolist(), strict=True))


def test_angles():
    south = [
        "-4.51",
        "−4,51°",
        "4.51 S",
        "s4.51",
        "4°30′36″S",
        "4º 30' 36\" S",
        "-4:30:36",
        "4 30.6 S",
        "-4°30'36''",
    ]
    assert [to_degrees(text, "latitude") for text in south] == pytest.approx([-4.51] * len(south))
    assert to_degrees("-0°30′", "latitude") == -0.5
    for text in ["4°60′", "4.5°30′", "4.5 E", "-4.5 S", "N4S", "91", "4'", "4.5 8.2", "inf"]:
        assert np.isnan(to_degrees(text, "latitude")), text


@pytest.mark.parametrize("reader", ["nodes", "wide", "rows", "long", "atlas", "cldf"])
@pytest.mark.parametrize(
    ("north", "east", "sign"),
    [
        ("Latitude (°N)", "Longitude (°E)", 1),
        ("decimalLatitude", "lon_dd", 1),
        ("Lat. [deg S]", "Long W", -1),
    ],
)
def test_headings_with_units(tmp_path, reader, north, east, sign):
    rows = [[node, *place] for node, place in zip("ABCD", PLACES, strict=True)]
    wide = [["place", north, east, "p", "q"], *([*row, i % 2, i // 2] for i, row in enumerate(rows))]
    if reader == "nodes":
        table = with_nodes(tmp_path, f"node,{north},{east}")
    elif reader == "cldf":
        values = [["ID", "Language_ID", "Parameter_ID", "Value"], [1, "A", "p", 1], [2, "B", "p", 0]]
        table = read(cldf(tmp_path, "StructureDataset", Language=[["ID", north, east], *rows], Value=values))
    elif reader == "long":
        lines = [[*row, trait, 1] for row in rows for trait in "pq"]
        table = load(tmp_path, delimited([["site", north, east, "trait", "value"], *lines]))
    elif reader == "rows":
        table = load(tmp_path, delimited(zip(*wide, strict=True)), traits_in="rows")
    else:
        table = load(
            tmp_path,
            delimited(wide),
            **{"format": "atlas"} if reader == "atlas" else {"traits_in": "columns"},
        )
    assert places_of(table) == [(sign * y, sign * x) for y, x in PLACES]
    assert all(label[0] in "pqt" for label in table.traits)


def test_a_sign_or_a_side_in_the_cell_overrules_the_heading(tmp_path):
    table = with_nodes(tmp_path, "node,Lat (S),Lon (W)", [(-4, "8E"), (-5, 7), (1, "6W")])
    assert places_of(table) == [(-4, 8), (-5, -7), (1, -6)]


def test_x_and_y_are_read_where_they_can_be_degrees(tmp_path):
    table = with_nodes(tmp_path, "node,Y,X")
    assert places_of(table) == PLACES and noted(table, "'X' as the longitude")
    metres = [(5_200_000 + i, 600_000 + i, "a") for i in range(4)]
    table = with_nodes(tmp_path, "node,Y,X,group", metres)
    assert table.latitude is None and noted(table, "Warning", "'Y', 'X' gave no places")
    with pytest.raises(InputError, match="'Y', 'X' gave no places"):
        with_nodes(tmp_path, "node,Y,X", [row[:2] for row in metres])


def test_coordinates_are_never_dropped_in_silence(tmp_path):
    table = with_nodes(tmp_path, "node,Breite,Länge,group", [(*place, "a") for place in PLACES])
    assert noted(table, "Warning", "'Breite', 'Länge'")
    table = with_nodes(tmp_path, "node,lat,lon", PLACES[:3], with_nodes(tmp_path, "node,lat,lon"))
    assert noted(table, "replace", "'D'")


@pytest.mark.parametrize(
    ("place", "cause"),
    [
        ((0, 0), "leave it blank"),
        ((8.5, 47), "swapped"),
        ((-47, 8), "latitude may have the wrong sign"),
        ((47, -8), "longitude may have the wrong sign"),
        ((60, 100), "Check"),
        ((48.5, 11), None),
    ],
)
def test_a_place_far_from_the_rest(tmp_path, place, cause):
    far = [
        note for note in with_nodes(tmp_path, "node,lat,lon", [*PLACES, place]).notes if "far from" in note
    ]
    assert ["'E'" in note and cause in note for note in far] == ([True] if cause else [])


def test_places_across_the_180th_meridian_are_near(tmp_path):
    fiji = [(-17, 178), (-16.5, 179.5), (-18, 178.5), (-17.5, -179), (-17, 181)]
    assert not noted(with_nodes(tmp_path, "node,lat,lon", fiji), "far from")


def test_other_files_may_name_the_nodes_of_a_data_set_by_their_ids(tmp_path):
    languages = [["ID", "Name", "Latitude", "Longitude"], *([f"l{i}", n, 1, i] for i, n in enumerate("ABC"))]
    cldf(
        tmp_path, "Generic", Language=languages, Media=[["ID", "Download_URL"], ["m", "file:/my%20data.nex"]]
    )
    (tmp_path / "my data.nex").write_text(nexus("A 10\nb 01\nC 11", 3, 2))
    assert places_of(read(tmp_path)) == [(1, 0), (1, 1), (1, 2)]
    (tmp_path / "my data.nex").write_text(nexus("l0 10\nl1 01\nl2 11", 3, 2))
    files = {"tree": "((l0,l2),l1);", "routes": "a,b\nl0,l2\nl1,l2", "nodes": "node,group\nl2,x\nl1,y\nl0,z"}
    for key, text in files.items():
        (tmp_path / key).write_text(text)
    table = read(tmp_path, DataSettings(**{key: tmp_path / key for key in files}))
    assert (table.nodes, table.group, table.tree.tolist()) == (tuple("ABC"), tuple("zyx"), [3, 4, 3, 4, -1])
    assert table.routes.tolist() == [[0, 1], [2, 2]]
