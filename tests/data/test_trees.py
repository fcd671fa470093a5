"""`data.tree`."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.data.writers import noted
from wast_gpu.data import limits
from wast_gpu.data.checks import check_relations
from wast_gpu.data.read import read
from wast_gpu.data.settings import DataSettings
from wast_gpu.errors import InputError


def with_tree(folder, text, nodes="ABCD", **keys):
    (folder / "tree").write_bytes(text if isinstance(text, bytes) else text.encode())
    cells = np.tril(np.ones((len(nodes), len(nodes)), int))
    return read(cells, DataSettings(tree=folder / "tree", **keys), nodes=list(nodes))


def clades(table):
    """The label of each inner vertex, by the names of its nodes."""
    check_relations(table)
    below = [[] for _ in table.tree]
    for vertex, node in enumerate(table.nodes):
        while (vertex := table.tree[vertex]) >= 0:
            below[vertex].append(node)
    return {
        "".join(sorted(names)): label for names, label in zip(below, table.tree_labels, strict=True) if names
    }


def nexus(trees, name="STATE_{}"):
    lines = "".join(f"tree {name.format(i)} [&lnP=-1] = [&R] {tree}\n" for i, tree in enumerate(trees))
    return f"#NEXUS\n[a; comment]\nBegin trees;\n Translate\n 1 A,\n 2 'B',\n 3 \"C\",\n 4 D\n;\n{lines}End;"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("((A,B),C,D);", "AB ABCD"),
        ("[&R] ((D:1,('b':-0.1)[x;y]):2,(\"C\",A)0.9:1e-3)", "BD AC ABCD"),
        ("(A,B);\n(C,D);\n", "AB CD"),
        ("(A,B,C);\nD;", "ABC"),
        ("((A,X),(B,(C,(Y,D))));(V,W);", "CD BCD ABCD"),
        ("((A,B),(C,D));((A,B),C,D);((A,C),(B,D));", "AB ABCD"),
        ("((A,B),(C,D));((A,C),(B,D));", "ABCD"),
        ("(((a1,a2)A,B),(C)D);", "AB CD ABCD"),
        (nexus(["((1[&r={1,2}]:1,3:1):1,(2:1,4:1):1);"]), "AC BD ABCD"),
        (
            nexus(["((1,2),3,4);"] * 2 + ["((1,3),2,4);"] * 3).removesuffix("End;") + "tree x = ((1,",
            "AC ABCD",
        ),
        (
            "#nexus\nbegin taxa; taxlabels D C B A; end; begin trees; tree * 'a=b'=((1,2),3,4); end;",
            "CD ABCD",
        ),
    ],
)
def test_the_clades(tmp_path, text, expected):
    assert clades(with_tree(tmp_path, text)) == dict.fromkeys(expected.split(), "") | (
        {"CD": "D"} if "(C)D" in text else {}
    )


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("end", ["\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, encoding, end):
    text = nexus(["((1,\n2),3,4);"]).replace(" A,", " Võro,").replace("\n", end)
    assert "BVõro" in clades(with_tree(tmp_path, text.encode(encoding), ["Võro", *"BCD"]))


def test_the_notes(tmp_path):
    table = with_tree(
        tmp_path, "((Old_Irish,X),VeraA);(C,Y,D);", ["Old Irish", "Vera'a", *"CD"], drop_nodes="D"
    )
    assert noted(table, "Dropped 2 tips", "'X', 'Y'") and noted(table, "2 trees", "unrelated families")
    assert noted(table, "\"Vera'a\" as 'VeraA'")
    assert noted(with_tree(tmp_path, nexus(["(1,2,(3,4));"]).replace("&R", "&U")), "Warning", "unrooted")


def test_a_chain_loses_its_burn_in_and_a_large_sample_is_thinned(tmp_path):
    trees = ["((1,2),3,4);"] * 1040 + ["((1,3),2,4);"] * 960
    table = with_tree(tmp_path, nexus(trees))
    assert "AC" in clades(table) and noted(table, "first 200 trees") and noted(table, "read 1,000")
    assert "AB" in clades(with_tree(tmp_path, nexus(trees, "t{}")))


def test_annotations_do_not_count_as_comments(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "LINES", 100)
    assert "AB" in clades(with_tree(tmp_path, nexus(["((1" + "[&rate=1]" * 200 + ",2),3,4);"])))


GLOTTOLOG = """((('Aru [arud1234]':1,'Low Aru [lowa1234]':1)'Aru [aruu1234][arx]-l-':1,
'Belo [belo1234][blo]-l-':1)'West [west1234]':1,('Cimu [cimu1234][dov]-l-':1)'East [east1234]':1)
'All [alll1234]':1;
('Belo [belo4321]':1)'Other [othe1234][oth]-l-':1;"""


def test_a_glottolog_classification(tmp_path):
    table = with_tree(tmp_path, GLOTTOLOG, ["Aru", "Belo", "cimu1234", "oth"])
    assert clades(table) == {"AruBelo": "West", "AruBelocimu1234": "All"}
    with pytest.raises(InputError, match="no tip for 'Dov'"):
        with_tree(tmp_path, GLOTTOLOG, ["Aru", "Dov"])
    (tmp_path / "nodes").write_text("node,Glottocode\nA,aruu1234\nB,aruu1234\nC,belo1234\nD,belo4321\n")
    keys = DataSettings(nodes=tmp_path / "nodes", tree=tmp_path / "tree")
    assert clades(read(np.eye(4), keys, nodes="ABCD")) == {"AB": "Aru", "ABC": "West"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("(A,B,Cc,D);", "no tip for 'C'.*data.drop_nodes.*'Cc'"),
        ("(A,B,C);(C,D);", "shares 'C' with an earlier one"),
        ("(A,B,C,D,A);", "character 10: node 'A' is repeated"),
        ("(A,B,C,,D);", "has no name"),
        ("(A,(B)#H1,(#H1,C),D);", "'#H1'.*network"),
        ("(A,B#1,(B#1,C),D);", "'B#1'.*network"),
        ("(B,C,D,a,'A.');", "'A' may be any of"),
        ("((x,y)A,(z,w)A,B,C,D);", "just one clade"),
        ("node,parent\nA,B", "not a Newick tree"),
        ("#NEXUS\nbegin network; end;", "a network, and no tree"),
        (nexus(["(1,2,3,4);"]).replace("1 A,", "1 A"), "line 5 .TRANSLATE."),
        (nexus(["(1,2,3,4);", "(1,2,3 4);"]), "line 11 .TREE.*out of place"),
        pytest.param("#NEXUS\nbegin trees; tree" + " " * 200_000 + "x; end;", "needs a name", id="spaces"),
        pytest.param("(" * 100_000, "limit of 4,000 levels", id="deep"),
        pytest.param("(" + "A," * limits.VERTICES + "B);", "limit of 500,000 branches", id="wide"),
        pytest.param("(A,B);" * (limits.TREES + 1), "limit of 200,000 trees", id="many"),
    ],
)
def test_refusals(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        with_tree(tmp_path, text)


def random_tree(rng, tips):
    """Newick text, and its clades."""
    parts = [(tip, tip) for tip in tips]
    made = []
    while len(parts) > 1:
        rng.shuffle(parts)
        size = rng.choice([2, 2, 3])
        made.append("".join(below for _, below in parts[:size]))
        parts[:size] = [(f"({','.join(text for text, _ in parts[:size])})", made[-1])]
    return parts[0][0] + ";", made


def among(made, nodes):
    return {clade for below in made if len(clade := "".join(sorted(set(below) & set(nodes)))) > 1}


@settings(max_examples=40)
@given(st.randoms(use_true_random=False), st.integers(1, 5))
def test_the_consensus_is_that_of_counting_and_survives_choosing(tmp_path_factory, rng, size):
    texts, made = zip(*rng.choices([random_tree(rng, "ABCDEFG") for _ in range(3)], k=size), strict=True)
    nodes = rng.sample("ABCDEFG", 5)
    table = with_tree(tmp_path_factory.mktemp("tree"), "\n".join(texts), nodes)
    uses = Counter(clade for each in made for clade in among(each, nodes))
    assert clades(table).keys() == {clade for clade, used in uses.items() if used > size / 2}
    fewer = read(table, DataSettings(drop_nodes=nodes[1:3]))
    assert clades(fewer).keys() == among(clades(table), fewer.nodes)


@pytest.mark.parametrize(
    "tree",
    [[4, 4, 4], [4, 4, 4, 4, 4], [1, 4, 4, 4, -1], [4, -1, -1, -1, -1], [4, 4, 5, 5, -1], [4.0] * 4 + [-1]],
)
def test_a_tree_from_memory_is_checked(tree):
    with pytest.raises(InputError, match="The table's tree"):
        read(replace(read(np.eye(4)), tree=tree))
