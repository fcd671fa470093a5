"""Makes the runs of `cases`, and says how the files of two runs differ."""

import csv
import io
import json
import math
import shutil
import signal
import sys
from contextlib import redirect_stderr
from pathlib import Path

from checkouts.cases import CASES

QUIET = {"wandb": "disabled", "report": False, "progress": False, "threads": 1, "device": "cpu"}
COMPARED = ("*.csv", "*.nwk", "*.nex", "summary.json")


def _stopped_runs(name):
    return {f"{name}@{index + 1}": stop for index, stop in enumerate(CASES[name].stops)}


def folders(name):
    """That of the whole run, and those of its stopped copies."""
    return [name, *_stopped_runs(name)]


def _run(name, out, **sampler):
    import wast_gpu

    case = CASES[name]
    keys = QUIET | case.keys | {"sampler": case.keys["sampler"] | sampler}
    with redirect_stderr(io.StringIO()):  # the notes on how the table was read
        return getattr(wast_gpu, case.function)(case.table, out=out, **keys)


def _write_every_table(result, folder):
    """`report=false` leaves some out. Those of an analysis's two fits are covered by the other cases."""
    from wast_gpu.report.tables import write_columns

    for stem, columns in result.tables().items() if hasattr(result, "tables") else ():
        write_columns(columns, Path(folder, f"{stem}.csv"))


class _Interrupter:
    """Presses Ctrl-C when a checkpoint has been saved so many times."""

    def __init__(self):
        self.checkpoint, self.left = "", 0
        sys.addaudithook(self._watch)

    def _watch(self, event, arguments):
        if event == "os.rename" and Path(arguments[1]).name == self.checkpoint:
            self.left -= 1
            if self.left == 0:
                signal.raise_signal(signal.SIGINT)


def make_the_others(names):
    """Makes the runs that are not there yet. A run gets its name only when it is whole."""
    interrupter = _Interrupter()
    for name in names:
        for folder, stop in {name: None, **_stopped_runs(name)}.items():
            if Path(folder).exists():
                continue
            draft = Path(folder + ".draft")
            shutil.rmtree(draft, ignore_errors=True)
            if stop:
                interrupter.checkpoint, interrupter.left = stop
                try:
                    _run(name, draft, checkpoint_seconds=1e-9)
                except KeyboardInterrupt:  # an analysis that has no lead yet
                    if interrupter.left > 0:
                        raise
                if interrupter.left > 0:
                    raise RuntimeError(f"{folder} did not stop midway")
            else:
                _write_every_table(_run(name, draft), draft)
            draft.rename(folder)


def _files(folder):
    return {path.relative_to(folder) for pattern in COMPARED for path in Path(folder).rglob(pattern)}


def _columns(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return {heading: cells for heading, *cells in zip(*csv.reader(file), strict=True)}


def _describe(old, new):
    """How two files differ, down to the columns and a first cell. Nothing if columns were only added."""
    if old.read_bytes() == new.read_bytes():
        return ""
    if old.suffix != ".csv":
        return "other text"
    before, after = _columns(old), _columns(new)
    found = [f"lost the column {heading}" for heading in before if heading not in after]
    gained = [heading for heading in after if heading not in before]
    rows = [len(next(iter(table.values()), ())) for table in (before, after)]
    if rows[0] != rows[1]:
        return "; ".join([*found, f"{rows[0]} rows became {rows[1]}"])
    for heading in (heading for heading in before if heading in after):
        cells = zip(before[heading], after[heading], strict=True)
        changed = [(was, now) for was, now in cells if was != now]
        if changed:
            found.append(f"{heading} in {len(changed)} of {rows[0]} rows, first {' → '.join(changed[0])}")
    if gained and list(after) != [*before, *gained]:
        found.append(f"gained {', '.join(gained)} before older columns")
    return "; ".join(found) or ("" if gained else "the same cells in other bytes")


def _figures(value, name=""):
    """Yields each figure of a summary under its path, but for the times."""
    if isinstance(value, dict | list):
        for key, inner in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _figures(inner, f"{name}/{key}")
    elif not name.endswith("_seconds"):
        yield name, value


def _changed_figures(old, new):
    """A summary may gain figures. It holds all their digits, so they may also differ by rounding."""
    before, after = (dict(_figures(json.loads(path.read_text("utf-8")))) for path in (old, new))
    for name, was in before.items():
        now = after.get(name, "missing")
        both_floats = isinstance(was, float) and isinstance(now, float)
        if not (math.isclose(was, now, rel_tol=1e-7, abs_tol=1e-12) if both_floats else was == now):
            yield f"{name[1:]} {was} → {now}"


def _differences(old, new):
    """Each file of the old run must be in the new one, with the same bytes but for what it gains."""
    for file in sorted(_files(old)):
        if not (new / file).exists():
            yield f"{file}: missing"
        elif file.suffix == ".json":
            yield from (f"{file}: {change}" for change in _changed_figures(old / file, new / file))
        elif change := _describe(old / file, new / file):
            yield f"{file}: {change}"


def compare(names, scratch):
    """Makes each run here, and resumes the other's stopped ones. Yields whether each one is the same."""
    import wast_gpu

    for name in names:
        for folder in folders(name):
            own = scratch / folder
            if folder == name:
                result = _run(name, own)
            else:
                shutil.copytree(folder, own)
                for file in _files(own):
                    (own / file).unlink()
                result = wast_gpu.resume(own, sampler={"checkpoint_seconds": 60})
            _write_every_table(result, own)
            found = list(_differences(Path(name), own))
            print("DIFFERENT" if found else "same     ", folder, f"({len(_files(name))} files)")
            for line in found + [f"{file}: new" for file in sorted(_files(own) - _files(name))]:
                print("             ", line)
            sys.stdout.flush()
            yield not found
