"""Small made-up files in the layouts of published data sets, as they stand and as others would save them."""

import csv
import io
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

import wast_gpu
from tests.data.writers import contents, delimited, noted, typed
from wast_gpu.data.read import read
from wast_gpu.data.settings import DataSettings
from wast_gpu.errors import InputError

FOLDER = Path(__file__).with_name("misread")
ATLAS, SIMULATE = "data.format=atlas", "simulate model=tree"
EXPERT = "hand:e1:110 hand:e2:001 eye:e3:100 eye:e4:011"
NO_SET = "hand:1:??1 eye:2:100 eye:3:011"
OWN = "hand:a:110 hand:b:001 eye:a:100 eye:b:011"
LOFT = "loft=tarn:100 loft=mosk:011"
WORDS = f"pail=kibo:110 pail=senna:001 {LOFT}"
STARLING = "hand:1:110 hand:2:001 eye:1:100 eye:2:011 stone:1:101 stone:2:010"
NORTH = [[31.0, 77.1], [31.1, 77.8], [31.3, 78.2], [30.7, 78.5]]


def placed(name):
    return "4-places/table.csv", f"data.nodes=4-places/{name}.csv"


# For a file and its keys: the result, and what a note or the refusal holds. The result is None for a refusal,
# text for the traits, a list for the places, a tuple for the nodes, and ... for any.
RIGHT = {
    ("1-several-codings/two_methods", ""): [EXPERT, "'expert'", "'machine'", "data.cognates"],
    ("1-several-codings/two_methods", "data.cognates=expert"): [EXPERT],
    ("1-several-codings/two_methods", "data.cognates=machine"): [
        "hand:m1:110 hand:m2:001 eye:m3:101 eye:m4:010"
    ],
    ("1-several-codings/two_methods", "data.cognates=other"): [None, "'expert', 'machine'"],
    ("2-not-states/measures", ""): [
        "roof=thatch:1100 roof=tile:0011 wall=mud:1011 wall=stone:0100",
        "1 measurement: 'rainfall'",
    ],
    ("2-not-states/atlas_places.csv", ATLAS): [WORDS],
    ("3-no-set-marks/slash_na.tsv", ""): [NO_SET],
    ("3-no-set-marks/null.tsv", ""): [NO_SET, "'NULL'", "data.unknown"],
    ("3-no-set-marks/atlas_error.csv", ATLAS): [f"pail=kibo:?10 pail=senna:?01 {LOFT}", "'#N/A' as unknown"],
    ("3-no-set-marks/false_note.csv", ATLAS): [
        "pail=n:100 pail=kibo:010 pail=senna:001 loft=tarn:100 loft=a:010 loft=mosk:001"
    ],
    placed("units"): [NORTH],
    placed("one_swapped"): [..., "Warning", "'Aru'", "far from the rest", "swapped"],
    placed("all_swapped"): [None, "two columns look swapped"],
    placed("minutes"): [[[47.5, 8.2], [47.8, 8.25], [46.2, 7.2], [47.6, 9.5]]],
    placed("by_id"): [NORTH, "'ID'"],
    ("5-tree-files/summary.trees", SIMULATE): [("Aru", "Belo", "Cimu")],
    ("5-tree-files/double_quotes.nwk", SIMULATE): [("Aru", "Belo", "Cimu")],
    ("5-tree-files/double_quotes_space.nwk", SIMULATE): [("Upper Aru", "Belo", "Cimu")],
    ("5-tree-files/network.nwk", SIMULATE): [None, "'#H1'", "network"],
    ("5-tree-files/years.nwk", SIMULATE): [..., "Warning", "expected losses", "years"],
    ("6-valid-refused/file_url", ""): ["c1:101 c2:110 c3:011 c4:100", "data.nex"],
    ("7-other-word-lists/own_headings.csv", "data.cognates=cogn"): [OWN, "'mng'", "data.columns"],
    ("7-other-word-lists/own_headings.csv", "data.format=wordlist data.columns=[language,mng,cogn]"): [OWN],
    ("7-other-word-lists/paired_columns.tsv", ATLAS): [STARLING, "STARLING"],
    ("7-other-word-lists/paired_columns.tsv", ""): [STARLING, "STARLING"],
    ("8-advice/items_in_rows.csv", ATLAS): [
        f"{WORDS} gate=sire:101 gate=galu:010 ladle=pono:110 ladle=wek:001 fern=ulma:110 fern=tesk:001"
    ],
    ("8-advice/points.csv", ""): [None, "data.columns"],
    ("8-advice/points.csv", ATLAS): [None, "data.columns"],
    ("8-advice/points.csv", f"{ATLAS} data.columns=[parish,map,variant]"): [WORDS],
}
SAVINGS = {
    "as it stands": None,
    "German Excel": ("cp1252", "\r\n", ";"),
    "Unicode text": ("utf-16", "\r\n", "\t"),
    "old Mac": ("utf-8-sig", "\r", ","),
}


def saved_again(folder, encoding, end, separator):
    shutil.copytree(FOLDER, folder)
    for path in (path for path in folder.rglob("*.*") if path.name != "expected.tsv"):
        text = path.read_text("utf-8")
        if path.suffix in (".csv", ".tsv"):
            rows = csv.reader(io.StringIO(text), delimiter="," if path.suffix == ".csv" else "\t")
            text = delimited(rows, delimiter=separator)
            text = re.sub(r"(?<=\d)\.(?=\d)", ",", text) if separator == ";" else text
        text = text.replace("′", "'") if encoding == "cp1252" else text
        path.write_bytes(text.replace("\n", end).encode(encoding))
    return folder


@pytest.fixture(scope="module", params=SAVINGS.values(), ids=SAVINGS)
def folder(request, tmp_path_factory):
    return (
        saved_again(tmp_path_factory.mktemp("saved") / "files", *request.param) if request.param else FOLDER
    )


def test_every_line_of_the_list_is_a_case():
    with (FOLDER / "expected.tsv").open(encoding="utf-8") as stream:
        listed = {(row["file"], row["keys"]) for row in csv.DictReader(stream, delimiter="\t")}
    assert listed and listed <= RIGHT.keys()


def opened(file, keys):
    if keys == SIMULATE:
        return wast_gpu.simulate(file, 20, model="tree", seed=0)
    return read(file, DataSettings(**typed(keys.split())))


@pytest.mark.parametrize(("file", "keys"), RIGHT)
def test_the_result_is_right(folder, file, keys, monkeypatch):
    monkeypatch.chdir(folder)
    result, *phrases = RIGHT[file, keys]
    if result is None:
        with pytest.raises(InputError) as refusal:
            opened(file, keys)
        assert all(phrase in str(refusal.value).replace(file, "") for phrase in phrases), refusal.value
        return
    table = opened(file, keys)
    nodes = (
        result if isinstance(result, tuple) else ("Aru", "Belo", "Cimu", "Dova")[: max(3, len(table.nodes))]
    )
    assert table.nodes == nodes
    if isinstance(result, str):
        assert contents(table) == dict(entry.rsplit(":", 1) for entry in result.split())
    if isinstance(result, list):
        np.testing.assert_allclose(np.transpose([table.latitude, table.longitude]), result)
    assert not phrases or noted(table, *phrases), table.notes
    assert "slash_na" in file or not noted(table, "n/a")
    assert "swapped" in keys or not (noted(table, "far from") or noted(table, "wrong way")), table.notes
