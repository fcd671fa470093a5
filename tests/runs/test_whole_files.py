"""`wast report` on an analysis may be killed at any moment, and its pages lead to each other."""

import os
import re
import shutil
import signal
import sys
from pathlib import Path
from subprocess import TimeoutExpired

import pytest

import wast_gpu
from tests.runs.support import launch
from tests.runs.test_analyse import SHORT, waves
from wast_gpu.cli.main import main
from wast_gpu.report.analysis.banner import banner

MOMENTS = 20
OLD = b"the old file"


@pytest.fixture(scope="module")
def analysis(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole") / "ring"
    wast_gpu.analyse(waves(), out=folder, **SHORT | {"sampler": {"sweeps": 40, "chains": 2}})
    return folder


def results(folder):
    """The bytes of each file that `wast report` writes."""
    kept = ("checkpoint", ".", "data.csv", "settings.json", "versions.json")
    files = (path for path in folder.rglob("*") if path.is_file() and not path.name.startswith(kept))
    return {path.relative_to(folder): path.read_bytes() for path in files}


def aged(source, folder):
    """A copy in which the old content of each file can be told from the new."""
    shutil.rmtree(folder, ignore_errors=True)
    shutil.copytree(source, folder)
    for name in results(folder):
        (folder / name).write_bytes(OLD)


def assert_whole(found, new):
    assert found.keys() == new.keys()
    assert all(content in (OLD, new[name]) for name, content in found.items())
    return sum(content != OLD for content in found.values())


def test_each_file_is_old_or_new_before_every_change_to_the_folder(analysis, tmp_path):
    """Python tells a hook of each file that it is about to open, rename or remove: a kill can come there."""
    folder, seen, watching = tmp_path / "ring", [], []
    shutil.copytree(analysis, folder)
    assert main(["report", str(folder), "report=false"]) == 0
    new = results(folder)
    aged(analysis, folder)

    def hook(event, arguments):
        if watching and event in ("open", "os.rename", "os.remove") and str(folder) in str(arguments[0]):
            watching.clear()
            seen.append(results(folder))
            watching.append(True)

    sys.addaudithook(hook)
    watching.append(True)
    try:
        assert main(["report", str(folder), "report=false"]) == 0
    finally:
        watching.clear()
    assert len(seen) > MOMENTS
    assert {assert_whole(found, new) for found in seen} == set(range(len(new) + 1))


def test_a_fits_page_says_who_won_and_links_the_others(analysis):
    said, links = banner(analysis / "tree")
    assert re.fullmatch(r"The tree lost: .* waves is [0-9.]+ ± [0-9.]+ nats\.", said)
    assert [address for _, address in links] == ["../report.html", "../finished/report.html"]
    assert "favour waves" in banner(analysis / "finished")[0]
    assert banner(analysis) is None and banner(analysis / "tree" / "figures") is None


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="it sends SIGKILL")
def test_real_kills_at_twenty_moments_leave_each_file_whole(analysis, tmp_path):
    """With the figures and pages. Each kill comes as another file's draft appears or is put in place."""
    whole, folder = tmp_path / "whole", tmp_path / "ring"
    shutil.copytree(analysis, folder)
    assert main(["report", str(folder)]) == 0
    new = results(shutil.copytree(folder, whole))
    for page in (name for name in new if name.suffix == ".html"):
        links = re.findall(r'<a href="([^"#:]+)[^":]*"', new[page].decode())
        assert links and all((folder / page.parent / link).exists() for link in links)
    assert b"The tree lost" in new[Path("tree/report.html")]

    order = sorted(new, key=lambda name: (folder / name).stat().st_mtime_ns)
    counts = []
    for name in (order[moment * (len(order) - 2) // (MOMENTS - 1)] for moment in range(MOMENTS)):
        aged(whole, folder)
        process, file = launch("report", folder), folder / name
        while file.stat().st_size == len(OLD) and not file.with_name(f".{file.name}.part").exists():
            with pytest.raises(TimeoutExpired):
                process.wait(0.02)
        process.kill()
        process.communicate()
        assert process.returncode == -signal.SIGKILL
        counts.append(assert_whole(results(folder), new))
    assert len(set(counts)) > MOMENTS // 2
