"""`python -m tests.runs.kills FOLDER COPIES MOMENTS` kills `wast report` at evenly spaced moments.

Each kill is a SIGKILL of a forked process, just before one of the report's calls on a file of the folder.
COPIES/N is the folder after the Nth. It runs apart from pytest, whose threads make a fork unsafe.
"""

import os
import shutil
import signal
import sys
from pathlib import Path

from wast_gpu.cli.main import main

OLD = b"the old file"
EVENTS = ("open", "os.rename", "os.remove", "os.rmdir")


def results(folder):
    """The bytes of each file that `wast report` writes."""
    kept = ("checkpoint", ".", "data.csv", "settings.json", "versions.json")
    files = (path for path in folder.rglob("*") if path.is_file() and not path.name.startswith(kept))
    return {path.relative_to(folder): path.read_bytes() for path in files}


def age(folder):
    """Lets the old content of each file be told from the new."""
    for name in results(folder):
        (folder / name).write_bytes(OLD)


def report_with(act, folder, *keys):
    """Runs `wast report`, and calls `act` before each of its calls on a file of the folder."""
    watching = [True]

    def hook(event, arguments):
        if watching and event in EVENTS and str(folder) in str(arguments[0]):
            watching.clear()
            act()
            watching.append(True)

    sys.addaudithook(hook)  # which cannot be taken away again
    try:
        assert main(["report", str(folder), *keys]) == 0
    finally:
        watching.clear()


def kill_at_moments(folder, copies, moments):
    calls = []
    report_with(lambda: calls.append(None), folder, "report=false")
    for moment in range(moments):
        copy = shutil.copytree(folder, copies / str(moment))
        age(copy)
        left = iter(range(len(calls) * (moment + 1) // (moments + 1), -1, -1))
        if not (child := os.fork()):
            try:
                report_with(
                    lambda n=left: next(n) or os.kill(os.getpid(), signal.SIGKILL), copy, "report=false"
                )
            finally:
                os._exit(0)
        assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == -signal.SIGKILL


if __name__ == "__main__":
    kill_at_moments(Path(sys.argv[1]), Path(sys.argv[2]), int(sys.argv[3]))
