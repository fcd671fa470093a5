import errno
import io
import json
import os
import sys
import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import wast_gpu
from tests.runs.support import saved_sweeps
from wast_gpu import InputError
from wast_gpu.cli.main import main
from wast_gpu.runs.checkpoint import Damaged, read_checkpoint


def rewrite(run, name, change):
    """Changes one member of the run's only checkpoint, with valid checksums."""
    (run / "checkpoint.previous.npz").unlink()
    with zipfile.ZipFile(run / "checkpoint.npz") as archive:
        members = {member: archive.read(member) for member in archive.namelist()}
    if name == "header.json":
        header = json.loads(members[name])
        change(header)
        members[name] = json.dumps(header)
    else:
        np.save(buffer := io.BytesIO(), change(np.load(io.BytesIO(members[name]))))
        members[name] = buffer.getvalue()
    with zipfile.ZipFile(run / "checkpoint.npz", "w") as archive:
        for member, content in members.items():
            archive.writestr(member, content)


def test_a_damaged_checkpoint_gives_way_to_the_one_before(run, capsys):
    edges, newest = (run / "edges.csv").read_bytes(), run / "checkpoint.npz"
    newest.write_bytes(newest.read_bytes()[:1000])
    wast_gpu.resume(run)
    assert "checkpoint.npz is damaged" in capsys.readouterr().err
    assert (run / "edges.csv").read_bytes() == edges
    assert (run / "checkpoint.damaged").stat().st_size == 1000


def test_with_both_damaged_nothing_is_touched(run, capsys):
    for path in run.glob("checkpoint*"):
        path.write_bytes(b"")
    before = {path: path.read_bytes() for path in run.iterdir()}
    assert main(["resume", str(run)]) == 2
    assert "No other checkpoint is left" in capsys.readouterr().err
    assert before == {path: path.read_bytes() for path in run.iterdir()}


@given(place=st.floats(0, 1, exclude_max=True), bit=st.integers(0, 7))
def test_a_flipped_bit_is_noticed_or_harmless(finished, place, bit):
    content = bytearray((finished / "checkpoint.npz").read_bytes())
    content[int(place * len(content))] ^= 1 << bit
    (path := finished.parent / "flipped.npz").write_bytes(content)
    try:
        found = read_checkpoint(path)
    except (Damaged, InputError):
        return
    whole = read_checkpoint(finished / "checkpoint.npz")
    assert found.effort == whole.effort and found.settings == whole.settings
    np.testing.assert_equal(found.snapshot, whole.snapshot)
    np.testing.assert_equal(found.draws.values.arrays(), whole.draws.values.arrays())


def test_a_full_disk_leaves_the_earlier_files_whole(run, monkeypatch, capsys):
    def full(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    before = {path: path.read_bytes() for path in run.iterdir()}
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        assert main(["resume", str(run), "sampler.sweeps=200"]) == 1
    assert "checkpoint.npz: No space left on device" in capsys.readouterr().err
    assert before == {path: path.read_bytes() for path in run.iterdir()}
    assert main(["resume", str(run), "sampler.sweeps=200"]) == 0 and saved_sweeps(run) == 200


class Touch:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return open, (str(self.path), "w")


def test_a_pickle_is_never_loaded(run, tmp_path):
    rewrite(run, "draws/mu.npy", lambda _: np.array([Touch(tmp_path / "ran")]))
    with pytest.raises(InputError, match="damaged"):
        wast_gpu.load(run)
    assert not (tmp_path / "ran").exists()


def test_saved_settings_are_not_interpolated(run):
    rewrite(run, "header.json", lambda header: header["settings"]["wandb"].update(name="${oc.env:HOME}"))
    assert main(["resume", str(run), "sampler.sweeps=130"]) == 0
    assert json.loads((run / "settings.json").read_text())["wandb"]["name"] == "${oc.env:HOME}"


def test_a_run_from_elsewhere_does_not_go_online_unasked(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "wandb", None)
    rewrite(run, "header.json", lambda header: header["settings"]["wandb"].update(mode="online"))
    assert wast_gpu.resume(run).sample.settings["wandb"]["mode"] == "offline"


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("header.json", lambda header: header.update(format_version=99), "Install a newer one"),
        ("header.json", lambda header: header["settings"].update(_target_="print"), "no key '_target_'"),
        ("header.json", lambda header: header["identity"].update(id="../up"), "out of range"),
        ("states/source.npy", lambda source: source + 4, "not a node"),
        ("draws/length.npy", lambda length: length[..., 1:], "length has the shape"),
        ("table/cells.npy", lambda cells: cells + 9, "out of range"),
        ("sampler/state.source.npy", lambda source: source + 4, "does not fit its sampler"),
    ],
)
def test_a_checkpoint_that_makes_no_sense_is_refused(run, name, change, message):
    rewrite(run, name, change)
    with pytest.raises(InputError, match=message):
        wast_gpu.resume(run, sampler={"sweeps": 130})


def test_an_array_whose_header_is_scrambled_is_damage(tmp_path):
    """NumPy parses a header as Python, and the checksum is tested only after that."""
    header = b"{'descr': '<f8', 'shape': (1,\n"
    with zipfile.ZipFile(path := tmp_path / "checkpoint.npz", "w") as archive:
        archive.writestr("header.json", '{"format_version": 3}')
        archive.writestr("draws/mu.npy", b"\x93NUMPY\x01\x00" + len(header).to_bytes(2, "little") + header)
    with pytest.raises(Damaged, match="EOF"):
        read_checkpoint(path)
