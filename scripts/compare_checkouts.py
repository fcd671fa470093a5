"""Checks that this checkout gives the results of another, keeps its names, and is as fast, on this machine.

    git worktree add ../release COMMIT
    python scripts/compare_checkouts.py ../release FOLDER [WORD ...]

Runs: both fit small tables with each model, sampler, CPU back end and option, and run `wast analyse`. With
WAST_DATA_DIR they also do so on `looms`. The other checkout stops some runs midway, and this one resumes
them. Every CSV and every file of trees must have the same bytes, and summary.json the same figures. A run may
gain files, figures and last columns. The output names each column or figure that differs, so that a
correction can be told from a fault.

Names: each key, command, function, argument and attribute in the other's manual must still be there.
Speed: a sweep of each model may take at most 5% more CPU time.

FOLDER keeps the other checkout's runs, so a second comparison costs half as much. Words choose the runs whose
names hold them, and the words `names` and `speed` choose those checks.
"""

import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from checkouts import names, runs, speed
from checkouts.cases import CASES, FILES

SCRIPT = Path(__file__).resolve()
HERE = SCRIPT.parents[1]
NAMES = Path("names.txt")


def work(job, *arguments):
    """A job of one checkout, which is on the path."""
    if job == "speed":
        speed.serve()
    elif job == "runs":
        runs.make_the_others(arguments)
    else:
        NAMES.write_text("\n".join(sorted(names.working(*arguments, *arguments))))


def start(checkout, *job, **options):
    command = [sys.executable, "-B", SCRIPT, "--work", *job]
    return subprocess.Popen(command, env=os.environ | {"PYTHONPATH": str(checkout)}, text=True, **options)


def finish(checkout, *job):
    if start(checkout, *job).wait():
        sys.exit(f"{checkout} failed to make its {job[0]}.")


def check_runs(other, chosen):
    if not all(Path(folder).exists() for name in chosen for folder in runs.folders(name)):
        finish(other, "runs", *chosen)
    with TemporaryDirectory() as scratch:
        yield from runs.compare(chosen, Path(scratch))


def check_names(other):
    if not NAMES.exists():
        finish(other, "runs", *names.OPENED)
        finish(other, "names", other)
    before = NAMES.read_text().splitlines()
    lost = sorted(set(before) - names.working(other, HERE))
    print("LOST     " if lost else "kept     ", f"{len(lost or before)} of {len(before)} names")
    for name in lost:
        print("             ", name)
    yield not lost


def check_speed(other):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with start(other, "speed", **pipes) as old, start(HERE, "speed", **pipes) as new:
        yield from speed.compare(old, new)


def main(other, folder, *words):
    other = Path(other).resolve()
    Path(folder).mkdir(parents=True, exist_ok=True)
    os.chdir(folder)
    for name, text in FILES.items():
        Path(name).write_text(text)
    sys.path.insert(0, str(HERE))
    passed = list(check_runs(other, [name for name in CASES if any(word in name for word in words or [""])]))
    if not words or "names" in words:
        passed += check_names(other)
    if not words or "speed" in words:
        passed += check_speed(other)
    print(f"{passed.count(False)} of {len(passed)} checks found a difference.")
    return int(not all(passed))


if __name__ == "__main__":
    if sys.argv[1:2] == ["--work"]:
        work(*sys.argv[2:])
    else:
        sys.exit(main(*sys.argv[1:]) if len(sys.argv) > 2 else __doc__)
