"""Each kind of misreading, in every reader where it can occur."""

import pytest

from tests.data.writers import cldf, contents, load, nexus, noted
from wast_gpu.data.read import read
from wast_gpu.data.settings import DataSettings
from wast_gpu.errors import InputError

STATES, ATLAS = {"multistate": True}, {"format": "atlas"}


def in_each_reader(folder, reader, cells, **keys):
    """One character, hand, with these cells at the nodes A, B, C and so on."""
    pairs = list(zip("ABCDEFG", cells, strict=False))
    if reader == "cldf":
        values = [["ID", "Language_ID", "Parameter_ID", "Value"], *([n, n, "hand", c] for n, c in pairs)]
        return read(cldf(folder, "StructureDataset", Value=values), DataSettings(**keys))
    header, line, own = {
        "wide": ("node\thand", "{}\t{}", STATES),
        "long": ("node\ttrait\tvalue", "{}\thand\t{}", STATES),
        "atlas": ("place\thand", "{}\t{}", ATLAS),
        "word list": ("DOCULECT\tCONCEPT\tCOGID", "{}\thand\t{}", {}),
    }[reader]
    return load(folder, "\n".join([header, *(line.format(*pair) for pair in pairs)]), **own, **keys)


@pytest.mark.parametrize("reader", ["wide", "long", "atlas", "word list", "cldf"])
@pytest.mark.parametrize("both", ["2,3", "2&3", "2; 3", "2, 3"])
def test_a_list_in_a_cell_is_no_state_of_its_own(tmp_path, reader, both):
    table = in_each_reader(tmp_path, reader, ["2", both, "3"])
    assert {label[-1]: row for label, row in contents(table).items()} == {"2": "110", "3": "011"}


@pytest.mark.parametrize("reader", ["wide", "long", "cldf"])
def test_a_slash_and_na_keep_their_meanings_with_a_note(tmp_path, reader):
    table = in_each_reader(tmp_path, reader, ["ka", "ka/lo", "lo", "na", "mi"])
    assert contents(table) == {"hand=ka": "1?0?0", "hand=lo": "0?1?0", "hand=mi": "000?1"}
    assert noted(table, "'ka/lo'", "one state or the other", "data.")
    assert noted(table, "'na'", '"data.states=[na]"')
    table = in_each_reader(tmp_path, reader, ["ka", "na", "na"], states="na")
    assert contents(table) == {"hand=ka": "100", "hand=na": "011"}


def test_a_comma_in_brackets_parts_nothing(tmp_path):
    table = in_each_reader(tmp_path, "wide", ["go(a,b)", "run", "run"])
    assert contents(table) == {"hand=go(a,b)": "100", "hand=run": "011"}


@pytest.mark.parametrize("reader", ["wide", "long", "cldf"])
def test_absent_and_not_known_are_no_traits_unless_asked_for(tmp_path, reader):
    cells = ["big", "none", "small", "not applicable"]
    table = in_each_reader(tmp_path, reader, cells)
    assert contents(table) == {"hand=big": "100?", "hand=small": "001?"}
    assert noted(table, "'none' as absent") and noted(table, "'not applicable' as unknown")
    assert contents(in_each_reader(tmp_path, reader, cells, states="none"))["hand=none"] == "010?"
    assert in_each_reader(tmp_path, reader, cells, keep_traits="hand=none").traits == ("hand=none",)
    dropped = in_each_reader(tmp_path, reader, cells, drop_traits=["hand=none", "hand=not applicable"])
    assert dropped.traits == ("hand=big", "hand=small")


def test_where_no_word_is_a_mark_it_is_remarked(tmp_path):
    table = in_each_reader(tmp_path, "atlas", ["big", "none", "big"])
    assert len(table.traits) == 2 and noted(table, "'none'", "data.unknown")


def test_a_blank_that_is_absent_is_no_trait(tmp_path):
    table = load(tmp_path, "node,hand,eye\nA,2,2\nB,3,\nC,,", multistate=True, blank="absent")
    assert contents(table) == {"hand=2": "100", "hand=3": "010", "eye=2": "100"}
    table = load(tmp_path, "node,size\nA,0\nB,\nC,2", ordered=True, blank="absent")
    assert contents(table) == {"size>=2": "001"}


def test_a_wide_table_with_the_headings_of_a_long_one(tmp_path):
    table = load(tmp_path, "language,item,value,name\nA,1,1,1\nB,1,0,1")
    assert contents(table) == {"item": "11", "value": "10", "name": "11"}


def test_an_absent_state_in_nexus(tmp_path):
    labels = "CHARSTATELABELS 1 tail / absent short long inapplicable;"
    table = load(tmp_path, nexus("A 0\nB 1\nC 2\nD 3", 4, 1, 'SYMBOLS="0123"', labels))
    assert contents(table) == {"tail=short": "010?", "tail=long": "001?"}


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("site,p,q,r\nA,0,14,3\nB,6,0,3\nC,9,2,0", "data.counts=true"),
        ("node,trait,value\nA,p,0\nB,p,14\nA,q,37\nB,q,5", "data.counts=true"),
        ("site,type,count\nA,p,2\nB,p,3\nA,q,1", "data.counts=true"),
        ("node,cells\nA,0110100\nB,1101001\nC,1?00110", "data.format=phylip"),
        ("site,p,q\nA,13.25,166.61\nB,13.41,166.72", "measurements or coordinates"),
        ("site,p,q\nA,ka / lo,mi\nB,lo,nu / mi", "data.format=atlas"),
        ("site,p,q\nA,na,wai\nB,na,nan\nC,kele,wai", "data.format=atlas"),
        ("language,p,q,r\nA,J,N,J\nB,N,J,?\nC,J,J,N", '"data.present=[J]" "data.absent=[N]"'),
    ],
)
def test_states_are_offered_only_for_states(tmp_path, text, advice):
    with pytest.raises(InputError) as refusal:
        load(tmp_path, text)
    assert advice in str(refusal.value) and "multistate" not in str(refusal.value)


def test_an_atlas_with_an_item_that_looks_like_cells_does_not_pass_for_a_table(tmp_path):
    table = load(tmp_path, "site,pail,loft,yes\nA,ka,mi,yes\nB,lo,nu,yes")
    assert noted(table, "Warning", "'pail', 'loft'", "data.format=atlas")


@pytest.mark.parametrize("name", ["table.csv", "values.csv"])
@pytest.mark.parametrize(
    ("last", "cause"),
    [("D,p,10", "line 8.*'10' is not 1, 0"), ("A,p,0", "'A' has two values of trait 'p'.*line 2.*line 8")],
)
def test_typos_and_conflicts_in_a_long_table(tmp_path, name, last, cause):
    text = "Language_ID,Parameter_ID,Value\nA,p,1\nB,p,0\nC,p,1\nA,q,0\nB,q,1\nC,q,1\n"
    with pytest.raises(InputError, match=cause):
        load(tmp_path, text + last, name)


def test_the_values_of_cldf_need_no_metadata_to_be_recoded(tmp_path):
    table = load(tmp_path, "ID,Language_ID,Parameter_ID,Value\n1,A,p,SOV\n2,B,p,SVO", "values.csv")
    assert contents(table) == {"p=SOV": "10", "p=SVO": "01"}


@pytest.mark.parametrize(
    "text",
    [
        'trait,Notes,A,B\np,"Seen once.\nAsk of nouns, verbs, adverbs, and more.",1,0\nq,,1,1',
        'trait\tNotes\tA\tB\np\t"lima\t1\t0\nq\t"kata\t1\t1',
        'trait\tNotes\tA\tB\np\t"lima\t1\t0\nq\tkata\t1\t1',
        "node,lat,lon,p,q\nA,-13.5,,1,1\nB,-13.4,166.7,0,1",
    ],
    ids=["prose", "two stress marks", "one stress mark", "half a coordinate"],
)
def test_valid_files_are_read(tmp_path, text):
    assert contents(load(tmp_path, text)) == {"p": "10", "q": "11"}


def test_partial_cognates_are_found(tmp_path):
    table = load(tmp_path, "DOCULECT,CONCEPT,COGID,COGIDS\nA,eye,0,4 5\nB,eye,0,4")
    assert contents(table) == {"eye:4": "11", "eye:5": "10"} and noted(table, "data.cognates=COGIDS")


def test_missing_and_too_few_labels(tmp_path):
    with pytest.raises(InputError, match="no column holds their names"):
        load(tmp_path, "lat,lon,p,q\n-13.25,166.61,1,0\n-13.41,166.72,0,1")
    table = load(tmp_path, nexus("A 110\nB 011", 2, 3, before="CHARLABELS hand eye;"))
    assert noted(table, "Warning", "CHARLABELS", "2 labels", "NCHAR is 3")


@pytest.mark.parametrize(("label", "kept"), [("p2", ["tone#1"]), ("tone", ["tone#1", "tone#2"])])
def test_a_repeated_name_is_numbered_and_its_id_still_selects_it(tmp_path, label, kept):
    parameters = [["ID", "Name"], ["p1", "dual"], ["p2", "tone"], ["p3", "tone"]]
    values = [["ID", "Language_ID", "Parameter_ID", "Value"]]
    values += [[n + p, n, p, int(n == "A")] for n in "AB" for p in ("p1", "p2", "p3")]
    path = cldf(tmp_path, "StructureDataset", Parameter=parameters, Value=values)
    assert read(path).traits == ("dual", "tone#1", "tone#2")
    assert list(read(path, DataSettings(keep_traits=label)).traits) == kept
