"""Seeded damage to valid files gives a table or an InputError that names the file."""

import io
import random
import zipfile

import pytest

from tests.data import (
    test_choosing,
    test_nexus,
    test_routes,
    test_states,
    test_tables,
    test_trees,
    test_wordlists,
)
from tests.data.test_wordlists import structure, wordlist  # noqa: F401
from tests.data.writers import load, nexus, zipped
from wast_gpu.data.checks import checked
from wast_gpu.data.read import read
from wast_gpu.data.settings import DataSettings
from wast_gpu.errors import InputError

PIECES = [bytes([byte]) for byte in b"\"'[](){};,=\t\n\r\0\xff -.\\/#?019LN*:"]
PIECES += [b"9" * 30, b"END;", b"1e999", "²é".encode(), b"null", b"[]"]
LABELLED = nexus(
    "'A a' 0(01)2\nB 1{12}.\nC -01",
    3,
    3,
    'SYMBOLS="012" MATCHCHAR=.',
    "CHARSTATELABELS 1 a / absent present, 2 'b b' / x y z, 3 c;",
    "begin sets; charset a = 1-.\\2; charpartition p = x: 1, y: 2-3; exset * e (vector) = 001; end;",
)
SAMPLES = {
    "rows": (test_tables.CLEAN, {}),
    "rows with margins": ("Title\n,,x,y,y\n" + test_tables.SAME["totals"] + "\nNote", {"blank": "unknown"}),
    "columns": (test_tables.SAME["nodes as rows"], {}),
    "transposed": (test_tables.SAME["transposed with its descriptions"], {}),
    "spaces": (test_tables.SAME["R's short header"], {}),
    "states": (test_states.TYPED, {"ordered": "size"}),
    "word list": (test_wordlists.LIST, {}),
    "STARLING": ("Number,Word,A,A #,B,B #\n1,hand,kibo,1,kibu,1\n2,eye,tarn,1,mosk,2\n", {}),
    "atlas": (
        "word,A,B,C\npail,kibo,kibo,n/a\nLat (S),4.5,4°12′,4.25\nloft,tarn,mosk,mosk",
        {"format": "atlas"},
    ),
    "NEXUS": (LABELLED, {}),
    "interleaved": (test_nexus.SAME["interleaved"], {}),
    "transposed NEXUS": (test_nexus.SAME["transposed"], {}),
}
ROUNDS = pytest.mark.parametrize("rounds", [50, pytest.param(2000, marks=pytest.mark.slow)])


def damage(raw, rng):
    for _ in range(rng.choice([1, 1, 2, 4])):
        at, size = rng.randrange(len(raw) + 1), rng.choice([1, 1, 3, 20])
        lines = raw.splitlines(keepends=True)
        raw = rng.choice(
            [
                raw[:at] + raw[at + size :],
                raw[:at] + rng.choice(PIECES) + raw[at:],
                raw[:at] + rng.choice(PIECES) + raw[at + 1 :],
                raw[: at + size] + raw[at:],
                raw[:at],
                b"".join(rng.choices(lines, k=len(lines)) if rng.random() < 0.3 else lines[1:]),
            ]
        )
    return raw


def survive(path, raw, rounds, attempt, spoil=damage):
    rng, refused = random.Random(0), 0
    for _ in range(rounds):
        path.write_bytes(spoil(raw, rng))
        try:
            table = attempt()
        except InputError as error:
            assert str(path.parent) in str(error) or str(error).startswith("data."), error
            refused += 1
        else:
            assert table.cells.shape == (len(table.traits), len(set(table.nodes)))
            assert table.cells.max() < 5 and (table.cells == 1).any(1).all()
    path.write_bytes(raw)
    assert refused, "the damage never showed"


@ROUNDS
@pytest.mark.parametrize("sample", SAMPLES)
def test_text_files(tmp_path, sample, rounds):
    (text, keys), path = SAMPLES[sample], tmp_path / "data"
    assert load(tmp_path, text, **keys).traits
    survive(path, text.encode(), rounds, lambda: read(path, DataSettings(**keys)))


@ROUNDS
@pytest.mark.parametrize("key", ["nodes", "cost"])
def test_files_on_the_nodes(tmp_path, key, rounds):
    table, path = load(tmp_path, test_choosing.TABLE), tmp_path / "side.csv"
    text = getattr(test_choosing, key.upper())
    survive(path, text.encode(), rounds, lambda: read(table, DataSettings(**{key: path})))


@ROUNDS
@pytest.mark.parametrize(
    ("key", "text"),
    [
        ("routes", test_routes.ROADS),
        ("cost", test_routes.ROADS),
        ("nodes", "ID,Lat (S),Longitude\nA,4°30′,8 12 W\nB,4.5,8.2\nC,4,9\nD,5,8"),
        ("tree", "(('A':1,\"B\")x:2,C[&a]);\nD;"),
        ("tree", test_trees.nexus(["((1,2),3,4);", "((1:1,3),2,4);"])),
    ],
    ids=range(5),
)
def test_files_on_relations(tmp_path, key, text, rounds):
    table = load(tmp_path, "trait,A,B,C,D\nt,1,0,1,0")
    path = tmp_path / "side"
    survive(path, text.encode(), rounds, lambda: checked(read(table, DataSettings(**{key: path}))))


@ROUNDS
@pytest.mark.parametrize("module", ["structure", "wordlist"])
def test_cldf(request, module, rounds):
    metadata = request.getfixturevalue(module)
    for path in sorted(metadata.parent.iterdir()):
        survive(path, path.read_bytes(), rounds // 5, lambda: read(metadata))


@ROUNDS
@pytest.mark.parametrize(("kind", "sheet"), [("xlsx", "xl/worksheets/sheet1.xml"), ("ods", "content.xml")])
def test_workbooks(tmp_path, kind, sheet, rounds):
    def spoil(raw, rng):
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            members = {name: archive.read(name) for name in archive.namelist()}
        inside = rng.random() < 0.7
        return zipped(members | {sheet: damage(members[sheet], rng)}) if inside else damage(raw, rng)

    path = tmp_path / "book"
    survive(path, test_tables.SAME[kind], rounds // 15, lambda: read(path), spoil)
