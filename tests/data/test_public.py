"""The published files, against counts that other libraries gave and tables that were made apart."""

import csv
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from tests.data.writers import noted, strings
from wast_gpu.data.coding.recoding import Value
from wast_gpu.data.formats import read_file
from wast_gpu.data.nexus import reader
from wast_gpu.data.read import read
from wast_gpu.data.settings import DataSettings
from wast_gpu.errors import InputError

SCRIPT = Path(__file__).parents[2] / "scripts" / "make_tables.py"


def by_trait(table):
    texts = zip(strings(table), *table.descriptions.values(), strict=True)
    return dict(zip(table.traits, texts, strict=True))


def test_every_format_has_its_counts(public_data, monkeypatch):
    recode, raw = reader.recode, {}

    def spy(name, characters, values, *rest):
        raw[name] = characters.cells, values
        return recode(name, characters, values, *rest)

    monkeypatch.setattr(reader, "recode", spy)
    with (public_data / "formats" / "expected.tsv").open(encoding="utf-8") as stream:
        expected = list(csv.DictReader(stream, delimiter="\t"))
    assert len(expected) == 19
    for row in expected:
        path = public_data / "formats" / row["file"]
        table = read_file(path, DataSettings())
        cells, wanted = table.cells, (1, 0, 2)
        if "NOT binary" in row["notes"]:  # its counts are from before the recoding
            assert noted(table, "Recoded")
            cells, values = raw[str(path)]
            wanted = [values.index(value) for value in (Value(("1",)), Value(("0",)))]
            wanted.append([i for i, value in enumerate(values) if not value.states])
        counts = [*cells.shape, *(np.isin(cells, value).sum() for value in wanted)]
        assert counts == [int(row[key]) for key in ("traits", "nodes", "ones", "zeros", "missing")], path


def test_published_files_agree_with_the_tables_beside_them(public_data):
    ainu, clean = read(public_data / "ainu" / "cldf"), read(public_data / "ainu" / "matrix.csv")
    assert by_trait(ainu) == by_trait(clean)
    looms, clean = (read(public_data / "looms" / name) for name in ("kd-looms_matrix.csv", "matrix.csv"))
    assert (looms.nodes, looms.traits, strings(looms)) == (clean.nodes, clean.traits, strings(clean))


def test_a_workbook_of_words_is_refused(public_data):
    with pytest.raises(InputError, match=r"not a table of present and absent traits.*DOCULECT"):
        read(public_data / "ainu" / "AinuHattoriChiri.xlsx")


@pytest.mark.slow
def test_make_tables(public_data, tmp_path):
    names = ["torres-banks", "looms", "ielex16", "ainu", "japonic", "mixtec"]
    for name in names:
        ours = shutil.ignore_patterns("matrix*.csv", "nodes.csv")
        shutil.copytree(public_data / name, tmp_path / name, ignore=ours)
        (tmp_path / name).chmod(0o755)
    shutil.copy(public_data / "formats" / "beast-ielex.nex", tmp_path / "ielex16" / "ielex.nex")
    subprocess.run([sys.executable, SCRIPT, tmp_path], check=True, capture_output=True)
    for file in [*(f"{name}/matrix.csv" for name in names), "ielex16/matrix_200.csv"]:
        built, clean = (
            read(root / file, DataSettings(nodes=(root / file).with_name("nodes.csv")))
            for root in (tmp_path, public_data)
        )
        assert (built.nodes, built.group, by_trait(built)) == (clean.nodes, clean.group, by_trait(clean)), (
            file
        )
        np.testing.assert_array_equal(built.age, clean.age)
        if clean.latitude is not None and not file.startswith("japonic"):
            np.testing.assert_allclose([built.latitude, built.longitude], [clean.latitude, clean.longitude])
    again = subprocess.run([sys.executable, SCRIPT, tmp_path, "looms"], capture_output=True, text=True)
    assert again.returncode == 2 and "--overwrite" in again.stderr


def test_make_tables_says_where_a_missing_file_is_published(tmp_path):
    done = subprocess.run([sys.executable, SCRIPT, tmp_path, "japonic"], capture_output=True, text=True)
    assert done.returncode == 2 and "Japonic.nex is not in" in done.stderr and "phlorest" in done.stderr
