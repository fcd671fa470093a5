"""`wast report` on an analysis may be killed at any moment, and its pages lead to each other."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import wast_gpu
from tests.runs.kills import OLD, age, report_with, results
from tests.runs.test_analyse import SHORT, waves
from wast_gpu.cli.main import main
from wast_gpu.report.analysis.banner import banner
from wast_gpu.runs.analyse import course
from wast_gpu.stats.heldout.folds import RIPE

MOMENTS = 20


@pytest.fixture(scope="module")
def analysis(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole") / "ring"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(course, "FIXED_STAGES", RIPE + 1)
        wast_gpu.analyse(waves(), out=folder, **SHORT | {"sampler": {"sweeps": 40, "chains": 2}})
    return folder


def new_files(found, new):
    """How many of the files are new, once each is known to be there and whole."""
    assert found.keys() == new.keys()
    assert all(content in (OLD, new[name]) for name, content in found.items())
    return sum(content != OLD for content in found.values())


def test_each_file_is_old_or_new_before_every_change_to_the_folder(analysis, tmp_path):
    folder, counts = shutil.copytree(analysis, tmp_path / "ring"), set()
    assert main(["report", str(folder), "report=false"]) == 0
    new = results(folder)
    age(folder)
    report_with(lambda: counts.add(new_files(results(folder), new)), folder, "report=false")
    assert counts == set(range(len(new) + 1))


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="it forks")
def test_kills_at_twenty_moments_leave_each_file_whole(analysis, tmp_path):
    folder = shutil.copytree(analysis, tmp_path / "ring")
    command = [sys.executable, "-m", "tests.runs.kills", str(folder), str(tmp_path), str(MOMENTS)]
    subprocess.run(command, check=True, cwd=Path(__file__).parents[2])
    counts = [new_files(results(tmp_path / str(moment)), results(folder)) for moment in range(MOMENTS)]
    assert len(set(counts)) >= 5
    assert main(["report", str(tmp_path / "5"), "report=false"]) == 0
    assert results(tmp_path / "5") == results(folder)


def test_a_fits_page_says_who_won_and_links_the_others(analysis):
    said, links = banner(analysis / "tree")
    assert re.match(r"The tree lost: .* waves is [0-9.]+ ± [0-9.]+ nats\.", said)
    assert [address for _, address in links] == ["../report.html", "../finished/report.html"]
    assert "favour waves" in banner(analysis / "finished")[0]
    assert banner(analysis) is None and banner(analysis / "tree" / "figures") is None


@pytest.mark.slow
def test_with_the_pages_each_file_is_whole_at_every_moment_and_each_link_leads_somewhere(analysis, tmp_path):
    folder, counts = shutil.copytree(analysis, tmp_path / "ring"), set()
    assert main(["report", str(folder)]) == 0
    new = results(folder)
    for page in (name for name in new if name.suffix == ".html"):
        links = re.findall(r'<a [^>]*href="([^"#:]+)[^":]*"', new[page].decode().partition("<script")[0])
        assert any(link.endswith("report.html") for link in links)
        assert [link for link in links if not (folder / page.parent / link).exists()] == []
    assert b"The tree lost" in new[Path("tree/report.html")]
    age(folder)
    report_with(lambda: counts.add(new_files(results(folder), new)), folder)
    assert counts == set(range(len(new) + 1))
