"""The cache of compiled code never gives stale or wrong code, and compiles no more than it must."""

import importlib
import os
import subprocess
import sys
from pathlib import Path

import pytest

from wast_gpu.compiled import cache

IMPORTS = "from wast_gpu.compiled.jit import entry, inline, inner\n"
SOURCES = {
    "constants": "import numpy as np\nRATE, TABLE, FAR, UNUSED = 2, np.array([10, 20]), 1000, 0",
    "callee": f"{IMPORTS}from rooms.constants import TABLE\n@inner\ndef shift(x): return x + TABLE[1]",
    "one": f"{IMPORTS}from rooms.callee import shift\nfrom rooms.constants import RATE\n"
    "@entry\ndef answer(x): return RATE * shift(x)",
    "other": f"{IMPORTS}import rooms.constants as far\n@entry\ndef answer(x): return x + far.FAR",
}


@pytest.fixture
def rooms(tmp_path, monkeypatch):
    """A small package with an empty cache."""
    folder = tmp_path / "rooms"
    folder.mkdir()
    for name, source in SOURCES.items():
        (folder / f"{name}.py").write_text(source)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.syspath_prepend(tmp_path)
    return folder


def fresh(room):
    for name in [name for name in sys.modules if name.partition(".")[0] == "rooms"]:
        del sys.modules[name]
    return importlib.import_module(f"rooms.{room}").answer


def ask(room):
    """The answer for 1, and whether it had to be compiled."""
    answer = fresh(room)
    return answer(1), bool(answer.stats.cache_misses)


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


@pytest.mark.parametrize(
    ("room", "file", "old", "new", "after"),
    [
        ("one", "constants", "= 2,", "= 3,", (63, True)),
        ("one", "constants", "20]", "30]", (62, True)),
        ("one", "callee", "x +", "x -", (-38, True)),
        ("one", "callee", "@inner", "@inline", (42, True)),
        ("other", "constants", "1000", "2000", (2001, True)),
        ("one", "constants", "1000, 0", "1000, 5", (42, False)),
        ("one", "other", "x +", "x -", (42, False)),
    ],
)
def test_an_edit_compiles_again_only_what_it_reaches(rooms, room, file, old, new, after):
    assert ask(room)[1]
    edit(rooms / f"{file}.py", old, new)
    assert ask(room) == after


def test_an_edit_between_import_and_compile_leaves_no_stale_code(rooms):
    answer = fresh("one")
    edit(rooms / "callee.py", "x +", "x -")
    assert answer(1) == 42
    assert ask("one") == (-38, True)


def test_a_damaged_file_is_compiled_again(rooms):
    ask("one")
    (path,) = (rooms.parent / "cache").glob("*.nbc")
    path.write_bytes(path.read_bytes()[:100])
    assert [ask("one"), ask("one")] == [(42, True), (42, False)]


def test_it_works_without_a_folder_and_without_locks(rooms, monkeypatch):
    def no_flock(*given, **options):
        raise NotImplementedError

    monkeypatch.setattr(cache, "FileLock", no_flock)
    assert [ask("one"), ask("one")] == [(42, True), (42, False)]
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(rooms / "one.py" / "cache"))
    assert ask("one") == (42, True)


def at_once(code, folder):
    """What four processes print. Each runs its own code, and none passes `input()` before all reach it."""
    paths = os.pathsep.join(map(str, (Path(__file__).parents[2], folder)))
    settings = os.environ | {"PYTHONPATH": paths, "NUMBA_CACHE_DIR": str(folder / "cache")}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "env": settings}
    jobs = [subprocess.Popen([sys.executable, "-u", "-c", own], **pipes) for own in code]
    for job in jobs:
        job.stdout.readline()
    for job in jobs:
        job.stdin.write("\n")
        job.stdin.flush()
    return [job.communicate()[0].split() for job in jobs]


@pytest.mark.slow
def test_four_first_compiles_at_once(rooms):
    """Two signatures of one function are what numba's own index can mix up."""
    code = "from rooms.one import answer as f; input('\\n'); print(f({}), len(f.stats.cache_misses))"
    found = at_once([code.format(x) for x in (1, 0.25, 1, 0.25)], rooms.parent)
    assert [value for value, _ in found] == ["42", "40.5", "42", "40.5"]
    assert sum(int(compiled) for _, compiled in found) == 2
    answer = fresh("one")
    assert (answer(1), answer(0.25)) == (42, 40.5) and not answer.stats.cache_misses


@pytest.mark.slow
def test_four_first_compiles_of_the_timed_sampler(tmp_path):
    from tests.models.timed.samplers.test_latent import sampler

    code = (
        "from tests.models.timed.samplers.test_latent import sampler; input('\\n');"
        "print(sampler().advance(100).log_score.sum().hex())"
    )
    assert at_once([code] * 4, tmp_path) == [[sampler().advance(100).log_score.sum().hex()]] * 4
