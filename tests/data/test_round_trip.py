"""Random tables, written in each format, read back the same."""

import csv
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.data.writers import cldf, delimited, load, nexus, ods, strings, xlsx
from wast_gpu.data.headings import is_known
from wast_gpu.data.read import read
from wast_gpu.data.table import SYMBOLS, Table
from wast_gpu.data.text import loose, protect, read_csv, restore, tidy, write_csv
from wast_gpu.data.write import write_table

AWKWARD = ["1", "0", "?", "L", "N", "=1+1", "'=a", "-", "#", "trait", "Type", "total", "doculect", "concept"]
AWKWARD += ["a (node)", "a (description)", "```", "Language_ID", "Parameter_ID", "#NEXUS", "sep=;", "a;b;c;d"]
NAME = st.text("abcAB12 _,;|'\"=$@+-[]()#/\\éŋ語Ж", min_size=1, max_size=8).map(tidy).filter(bool)
ANY_NAME = NAME | st.sampled_from(AWKWARD) | st.text(min_size=1, max_size=5).map(tidy).filter(bool)
# In a file of another's making, a name must not be a cell, a usual heading or an escaped formula.
PLAIN_NAME = NAME.filter(lambda name: not is_known(name) and restore(name) == name).map(lambda s: f"x{s}q")


@st.composite
def tables(draw, names=PLAIN_NAME, symbols=SYMBOLS, described=False):
    nodes = draw(st.lists(names, min_size=2, max_size=7, unique_by=loose))
    traits = draw(st.lists(names, min_size=1, max_size=8, unique_by=loose))
    row = st.lists(
        st.sampled_from([SYMBOLS.index(s) for s in symbols]), min_size=len(nodes), max_size=len(nodes)
    )
    cells = np.array([draw(row) for _ in traits], np.uint8)
    cells[np.arange(len(traits)), [draw(st.integers(0, len(nodes) - 1)) for _ in traits]] = 1
    column = st.tuples(*[names | st.just("")] * len(traits))
    descriptions = draw(st.dictionaries(names, column, max_size=2)) if described else {}
    return Table(cells, tuple(nodes), tuple(traits), descriptions)


def as_rows(table, turned):
    rows = [["node" if turned else "trait", *table.nodes]]
    rows += [[label, *row] for label, row in zip(table.traits, strings(table), strict=True)]
    return [list(row) for row in zip(*rows, strict=True)] if turned else rows


def check(table, write):
    with tempfile.TemporaryDirectory() as folder:
        back = write(Path(folder))
    assert (back.nodes, back.traits, strings(back)) == (table.nodes, table.traits, strings(table))
    return back


def printed(table):
    def write(folder):
        write_table(table, folder / "table.csv")
        return read(folder / "table.csv")

    return write


@settings(max_examples=60)
@given(tables(ANY_NAME, described=True))
def test_the_printed_table(table):
    assert check(table, printed(table)).descriptions == table.descriptions


def test_a_trait_may_have_the_name_that_marks_nexus():
    table = Table(np.array([[1, 0], [1, 1]], np.uint8), ("a", "b"), ("one", "#NEXUS"))
    check(table, printed(table))


@pytest.mark.parametrize(
    "descriptions", [{"gloss": ("a limb", "to tally")}, {"note": ("1", "12")}, {"page": ("1", "12")}]
)
def test_the_last_trait_may_be_named_like_a_row_of_totals(descriptions):
    table = Table(np.array([[1, 0], [1, 1]], np.uint8), ("a", "b"), ("arm", "count"), descriptions)
    assert check(table, printed(table)).descriptions == descriptions


def test_a_printed_table_may_have_the_headings_of_other_formats():
    descriptions = {"Language_ID": ("x",), "Parameter_ID": ("y",)}
    table = Table(np.array([[1, 0]], np.uint8), ("a", "trait\\node"), ("one",), descriptions)
    assert check(table, printed(table)).descriptions == descriptions


def test_a_printed_row_is_not_the_header_of_a_word_list():
    table = Table(np.array([[1, 0]], np.uint8), ("a", "b"), ("doculect",), {"gloss": ("concept",)})
    check(table, printed(table))


def test_a_printed_table_with_many_more_nodes_than_traits():
    table = read(["10" * 40, "01" * 40], traits=["L", "1"])
    check(table, printed(table))


@given(
    tables(),
    st.booleans(),
    st.sampled_from(",;\t|"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_delimited(table, turned, separator, encoding, end):
    text = delimited(as_rows(table, turned), delimiter=separator, lineterminator=end)
    check(table, lambda folder: load(folder, text.encode(encoding)))


@settings(max_examples=20)
@given(tables(), st.booleans(), st.sampled_from([ods, lambda rows: xlsx(Data=rows)]))
def test_workbooks(table, turned, write):
    rows = [[int(value) if value in "01" else value for value in row] for row in as_rows(table, turned)]
    check(table, lambda folder: load(folder, write(rows)))


@given(tables(), st.booleans(), st.booleans(), st.integers(1, 8))
def test_nexus(table, turned, interleaved, width):
    nodes, traits = (
        ["'" + n.replace("'", "''") + "'" for n in names] for names in (table.nodes, table.traits)
    )
    rows = strings(table) if turned else list(map("".join, zip(*strings(table), strict=True)))
    named, starts = list(zip(traits if turned else nodes, rows, strict=True)), range(0, len(rows[0]), width)
    if interleaved:
        lines = [f"{name} {row[i : i + width]} [{i}]" for i in starts for name, row in named]
    else:
        lines = [f"{name} " + "\n".join(row[i : i + width] for i in starts) for name, row in named]
    labels = f"TAXLABELS {' '.join(nodes)}; CHARLABELS {' '.join(traits)};"
    options = "INTERLEAVE " * interleaved + "TRANSPOSE" * turned
    check(
        table, lambda folder: load(folder, nexus("\n".join(lines), len(nodes), len(traits), options, labels))
    )


@given(tables())
def test_cldf_structure(table):
    values = [
        [f"{i}-{j}", j, i, s] for i, row in enumerate(strings(table)) for j, s in enumerate(row) if s != "?"
    ]
    parts = {
        "Language": [["ID", "Name"], *enumerate(table.nodes)],
        "Parameter": [["ID", "Name"], *enumerate(table.traits)],
        "Value": [["ID", "Language_ID", "Parameter_ID", "Value"], *values],
    }
    check(table, lambda folder: read(cldf(folder, "StructureDataset", **parts)))


@given(st.lists(PLAIN_NAME, min_size=2, max_size=5, unique_by=loose), st.booleans(), st.data())
def test_word_lists(nodes, as_cldf, data):
    word = st.tuples(st.sampled_from(nodes), st.sampled_from(["hand", "to see", "leg"]), st.integers(1, 3))
    words = [(node, "hand", 1) for node in nodes] + data.draw(st.lists(word, max_size=20))
    rows = [[i, *word] for i, word in enumerate(words)]
    with tempfile.TemporaryDirectory() as name:
        if as_cldf:
            forms = [["ID", "Language_ID", "Parameter_ID", "Cognateset_ID"], *rows]
            table = read(cldf(Path(name), "Wordlist", Form=forms))
        else:
            table = load(
                Path(name), delimited([["ID", "DOCULECT", "CONCEPT", "COGID"], *rows], delimiter="\t")
            )
    attested = {word[:2] for word in words}
    assert table.nodes == tuple(nodes)
    assert dict(zip(table.traits, strings(table), strict=True)) == {
        f"{concept}:{k}": "".join(
            "1" if (node, concept, k) in words else "0" if (node, concept) in attested else "?"
            for node in nodes
        )
        for _, concept, k in words
    }


@given(st.text("'=+-@ \t\r\n,\"a1", max_size=6) | st.text(max_size=6))
def test_text_stays_text_and_numbers_stay_numbers(text):
    assert not protect(text).lstrip().startswith(tuple("=+-@"))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "out.csv"
        write_csv(path, ["=name", "x", "y"], [[text, np.float64(-1.5), None]])
        assert read_csv(path) == [{"=name": text, "x": "-1.5", "y": ""}]
        with path.open(encoding="utf-8", newline="") as stream:
            assert list(csv.reader(stream)) == [["'=name", "x", "y"], [protect(text), "-1.5", ""]]
