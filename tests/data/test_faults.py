"""Small files of the kinds that are easily misread. Their names and contents are made up."""

import csv
from pathlib import Path

import pytest

from tests.data.writers import contents, noted, typed
from wast_gpu.data.read import read
from wast_gpu.data.settings import DataSettings
from wast_gpu.errors import InputError

FOLDER = Path(__file__).with_name("faults")
STATES, TURNED = "data.multistate=true", "data.multistate=true data.traits_in=columns"
PHYLIP, LONG = "c1:100 c2:110 c3:011 c4:0?1 c5:110 c6:001", "p:101 q:011"
# For a file and its keys: the traits (None for a refusal, ... for any), and what a note or the refusal holds.
RIGHT = {
    ("1-variants/atlas.tsv", "data.format=atlas"): [
        "pail=kibo:110 pail=senna:101 pail=vell:001 loft=tarn:110 loft=mosk:011"
    ],
    ("1-variants/atlas.tsv", ""): [None, "data.format=atlas"],
    ("1-variants/atlas.tsv", TURNED): [..., "data.format=atlas"],
    ("1-variants/synonyms.csv", STATES): ["hand=1:110 hand=2:011 eye=1:101 eye=2:010 eye=3:001"],
    ("1-variants/word_na.csv", STATES): [..., "'na'", "'nan'", "unknown", '"data.states=[na,nan]"'],
    ("1-variants/word_na.csv", f"{STATES} data.states=[na,nan]"): [
        "with=na:110 with=kele:001 water=wai:101 water=nan:010"
    ],
    ("1-variants/word_no.csv", STATES): ["negator=no:101 negator=nun:010 two=dos:110 two=dous:001", "'no'"],
    ("1-variants/bracketed_set.tsv", ""): [..., "'(B)' was kept apart from 'B'"],
    ("2-multistate-advice/binary.phy", ""): [PHYLIP],
    ("2-multistate-advice/binary.phy", TURNED): [PHYLIP],
    ("2-multistate-advice/counts.csv", ""): [None, "counts", "data.counts=true"],
    ("2-multistate-advice/counts.csv", "data.counts=true"): ["bowl:011 jar:101 cup:110"],
    ("2-multistate-advice/counts.csv", STATES): [
        "bowl=5:010 bowl=7:001 jar=2:001 jar=12:100 cup:110",
        "Warning",
        "counts",
    ],
    ("2-multistate-advice/xy.csv", STATES): ["F1:101 F2=A:100 F2=B:010 F2=C:001", "left out", "'x', 'y'"],
    ("3-long-table-typos/typo.csv", ""): [None, "line 4", "'11'", "data.multistate", "'-'"],
    ("3-long-table-typos/typo.csv", "data.present=[11]"): [None, "line 7", "'-'"],
    ("3-long-table-typos/conflict.csv", ""): [None, "Aru", "'p'", "line 2", "line 8"],
    ("4-absence-as-trait/graded", ""): ["dual=A:100 tone=A:0?1 tone=B:1?0", "'D'", "data.absent"],
    ("4-absence-as-trait/none_state.csv", STATES): [
        "roof=thatch:0100 roof=tile:0010 wall=mud:1100 wall=stone:0011",
        "'absent'",
    ],
    ("5-valid-refused/prose", ""): ["dual:101 tone:011"],
    ("5-valid-refused/prose.csv", ""): ["dual:101 tone:011"],
    ("5-valid-refused/stress_mark.tsv", ""): ["hand:1:110 hand:2:001"],
    ("5-valid-refused/half_coordinate.csv", ""): ["t1:101 t2:011 t3:110", "'Aru' has no place"],
    ("6-long-tables/tidy.csv", ""): [LONG],
    ("6-long-tables/r_tidy.csv", ""): [LONG],
    ("6-long-tables/feature_id.csv", ""): [LONG],
    ("6-long-tables/with_source.csv", ""): [LONG],
    ("7-cause-not-named/binary.fasta", ""): ["c1:100 c2:11? c3:011 c4:001"],
    ("7-cause-not-named/phylogeny", ""): ["c1:101 c2:110 c3:011", "data.nex"],
    ("7-cause-not-named/si_no.csv", ""): [None, "'S'", "data.present"],
    ("7-cause-not-named/si_no.csv", "data.present=[S]"): ["t1:101 t2:011 t3:1?0"],
    ("7-cause-not-named/partial_only.tsv", ""): ["hand:1:110 hand:2:100 hand:3:001", "COGIDS"],
    ("8-labels/no_names.csv", ""): [None, "no column holds their names"],
    ("8-labels/short_labels.nex", ""): [..., "CHARLABELS", "3", "NCHAR"],
    ("8-labels/one_name_twice", ""): ["dual:101 tone#1:011 tone#2:100"],
    ("8-labels/one_name_twice", "data.keep_traits=p2"): ["tone#1:011"],
}


def test_every_line_of_the_list_is_a_case():
    with (FOLDER / "expected.tsv").open(encoding="utf-8") as stream:
        listed = {(row["file"], row["keys"]) for row in csv.DictReader(stream, delimiter="\t")}
    assert listed and listed <= RIGHT.keys()


@pytest.mark.parametrize(("file", "keys"), RIGHT)
def test_the_result_is_right(file, keys):
    (traits, *phrases), settings = RIGHT[file, keys], DataSettings(**typed(keys.split()))
    if traits is None:
        with pytest.raises(InputError) as refusal:
            read(FOLDER / file, settings)
        message = str(refusal.value).replace(str(FOLDER / file), "")
        assert all(phrase in message for phrase in phrases), message
        assert "typo" in file or "data.multistate" not in message
        return
    table = read(FOLDER / file, settings)
    assert table.nodes == ("Aru", "Belo", "Cimu", "Dova")[: max(3, len(table.nodes))]
    assert traits is ... or contents(table) == dict(entry.rsplit(":", 1) for entry in traits.split())
    assert not phrases or noted(table, *phrases), table.notes
