"""Following a refusal leads to the true table or to a further message, and its keys can be pasted."""

import random
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.data.test_random_files import NAMES, atlases, by_node, read_back, some, tables
from tests.data.writers import contents, typed
from wast_gpu.data.coding import survey
from wast_gpu.data.keys import advised
from wast_gpu.errors import InputError

KEY = r'"data\.\w+=\[.*?\]"|data\.\w+=\w+'
# The user knows what a mark means and which way the table lies. Any other advice is followed blindly.
FACTS = ("blank", "present", "absent", "unknown", "traits_in")


def spelled(data, spell, **truth):
    """A table, wide either way or long, with each cell as `spell` writes it."""
    nodes, rows = data.draw(tables())
    rows = {f"t{i}": row for i, row in enumerate(rows.values())} | {"last": "1".ljust(len(nodes), "0")}
    wide = [["site", *rows], *([node, *map(spell, cells)] for node, cells in by_node(nodes, rows).items())]
    long = [[line[0], label, cell] for line in wide[1:] for label, cell in zip(rows, line[1:], strict=True)]
    layouts = [
        (wide, {"traits_in": "columns"}),
        (list(zip(["trait", *rows], *wide[1:], strict=True)), {"traits_in": "rows"}),
        ([["site", "trait", "value"], *long], {}),
    ]
    lines, side = data.draw(st.sampled_from(layouts))
    return lines, rows, truth | side


def counts(data):
    rng, most = random.Random(data.draw(st.integers(0, 999))), data.draw(st.sampled_from([2, 4, 30, 900]))
    return spelled(data, lambda cell: rng.randint(1, most) if cell == "1" else cell, counts=True)


def own_words(data):
    yes, no = data.draw(st.sampled_from([("S", "N"), ("ja", "nein"), ("oui", "non"), ("x", "-"), ("P", "A")]))
    return spelled(data, {"1": yes, "0": no, "?": "?"}.get, present=[yes], absent=[no])


def marks_among_blanks(data):
    mark = data.draw(st.sampled_from(["x", "•", "1"]))
    return spelled(data, {"1": mark, "0": "", "?": "?"}.get, present=[mark], blank="absent")


def atlas(data):
    rows, _, traits = data.draw(atlases(["kibo", "senna", "vell", "tarn", "mosk", "na", "no", "nan"]))
    rows = [["site", *(f"item{j}" for j in range(len(rows[0]) - 1))], *rows[1:]]
    traits = contents(read_back(rows, format="atlas"))  # held to the truth in test_random_files
    return rows, traits, {"format": "atlas", "blank": "unknown", "traits_in": "columns"}


def whole_sequences(data):
    nodes, rows = data.draw(tables())
    rows = {f"c{i + 1}": row for i, row in enumerate([*rows.values()] * 3)}
    lines = [
        ["taxon", "sequence"],
        *((node.replace(" ", "_"), s) for node, s in by_node(nodes, rows).items()),
    ]
    return lines, rows, {"format": "phylip", "traits_in": "columns"}


def long_under_other_headings(data):
    nodes, rows = data.draw(tables())
    rows = {f"t{i}": row for i, row in enumerate(rows.values())}
    lines = [(node, label, row[j]) for label, row in rows.items() for j, node in enumerate(nodes)]
    return (
        [("lengua", "rasgo", "valor"), *lines],
        rows,
        {"format": "long", "columns": ["lengua", "rasgo", "valor"]},
    )


def words_by_item(data):
    """The nodes, each item's word at each of them, and the traits. An item has words of its own."""
    nodes = data.draw(some(NAMES, 3, 7))
    rng = random.Random(data.draw(st.integers(0, 999)))
    words = {}
    for item in data.draw(some(["pail", "loft", "gate", "fern", "to go", "hand", "eye"], 3, 7)):
        own = [item[-2:] + ending for ending in ("ka", "mo", "sil")]
        words[item] = rng.sample([own[0], own[0], *rng.choices(own, k=len(nodes) - 2)], len(nodes))
    traits = {
        f"{item}={word}": "".join("01"[word == other] for other in row)
        for item, row in words.items()
        for word in row
    }
    return nodes, words, traits


def items_in_rows(data):
    nodes, words, traits = words_by_item(data)
    lines = [
        [data.draw(st.sampled_from(["word", "", "Begriff"])), *nodes],
        *([i, *row] for i, row in words.items()),
    ]
    if data.draw(st.booleans()):
        lines = [["Nr", "word", *nodes], *([i, *line] for i, line in enumerate(lines[1:], 1))]
    return lines, traits, {"format": "atlas", "traits_in": "rows"}


def gis_points(data):
    nodes, words, traits = words_by_item(data)
    lines = [["X", "Y", "fid", "parish", "map", "variant"]]
    for item, row in words.items():
        lines += [[8.25 + j, 47.5 - j, len(lines) + j, nodes[j], item, word] for j, word in enumerate(row)]
    start = data.draw(st.sampled_from([0, 2, 3]))
    truth = {"format": "atlas", "columns": ["parish", "map", "variant"]}
    return [line[start:] for line in lines], traits, truth


def word_list_under_other_headings(data):
    nodes, words, traits = words_by_item(data)
    header = [data.draw(st.sampled_from(["language", "lgid3"])), "mng", "word", "cogn"]
    lines = [
        (node, item, f"{row[j]}{j}", row[j]) for item, row in words.items() for j, node in enumerate(nodes)
    ]
    return [header, *lines], traits, {"format": "wordlist", "columns": [header[0], "mng", "cogn"]}


def follow(lines, traits, truth, keys):
    """Takes every way that the messages offer. Gives the wrong tables at which no message helps."""
    try:
        table = read_back(lines, **keys)
    except InputError as refusal:
        for key, value in (pair for word in re.findall(KEY, str(refusal)) for pair in pasted(word).items()):
            value = truth.get(key) if key == "columns" else value
            if key not in keys and value and (key not in FACTS or truth.get(key) == value):
                yield from follow(lines, traits, truth, keys | {key: value})
        return
    needed = [f"data.{key}" for key in truth if keys.get(key) != truth[key]]
    found = {label.replace(":", "="): row for label, row in contents(table).items()}
    if keys and found != traits and not any(key in " ".join(table.notes) for key in needed):
        yield keys, contents(table), table.notes


def pasted(word):
    return typed(shlex.split(word))


@pytest.mark.parametrize("examples", [25, pytest.param(600, marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    "make",
    [
        counts,
        own_words,
        marks_among_blanks,
        atlas,
        whole_sequences,
        long_under_other_headings,
        items_in_rows,
        gis_points,
        word_list_under_other_headings,
    ],
)
def test_advice_never_ends_in_a_wrong_table(make, examples):
    refused = []

    @settings(max_examples=examples)
    @given(st.data())
    def check(data):
        lines, traits, truth = make(data)
        assert not list(follow(lines, traits, truth, {}))
        if make in (items_in_rows, gis_points, word_list_under_other_headings):  # the format is a first guess
            assert not list(follow(lines, traits, truth, {"format": "atlas"}))
            assert contents(read_back(lines, **truth)).keys() == {
                t.replace("=", ":" if truth["format"] == "wordlist" else "=") for t in traits
            }
        try:
            read_back(lines)
        except InputError as refusal:
            refused.append(bool(re.search(KEY, str(refusal))))

    check()
    assert sum(refused) > examples / 3


def test_wrong_advice_would_be_seen(monkeypatch):
    case = [["site", "p", "q"], ["A", "ja", "nein"], ["B", "ja", "ja"]], {"p": "11", "q": "01"}
    truth = {"present": ["ja"], "absent": ["nein"]}
    assert not list(follow(*case, truth, {}))
    monkeypatch.setattr(survey, "_pair", lambda *_: "Set data.format=atlas.")
    monkeypatch.setattr("wast_gpu.data.lexical.atlas._check_holds_words", lambda *_: None)
    assert list(follow(*case, truth, {}))


@pytest.mark.parametrize("shell", ["zsh", "bash"])
def test_advised_keys_survive_the_shell(shell):
    if not shutil.which(shell):
        pytest.skip(f"no {shell}")
    lists = [
        ["x"],
        ["-"],
        ["na", "n/a"],
        ["1,2"],
        ["not known"],
        ["$a", "b!"],
        ['"lima'],
        ["l'eau"],
        ["[a]", "*"],
    ]
    line = "printf '%s\\n' " + " ".join(advised("states", names) for names in lists)
    words = subprocess.run([shell, "-fc" if shell == "zsh" else "-c", line], capture_output=True, text=True)
    assert [typed([word])["states"] for word in words.stdout.splitlines()] == lists


def test_no_bare_brackets_in_the_readers_or_their_page():
    root = Path(__file__).parents[2]
    for path in [root / "docs/input.md", *(root / "wast_gpu/data").rglob("*.py")]:
        assert not re.findall(r"""(?<!["'])data\.\w+=\[""", path.read_text("utf-8")), path
