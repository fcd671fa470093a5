"""Asks whether a table looks like a family tree or like waves, and writes the answer as one page.

  wast analyse table.csv
  wast analyse words.csv data.sets=meaning sampler.max_minutes=3 out=runs/words

It fits finished waves, a tree and a tree with contact, and sees which predicts held-out traits best. It stops
when the leads have settled and the fits have converged. sampler.max_minutes bounds the whole command, and
`wast resume` goes on from where it stopped. A model.* key holds for each model that has it, and
model.contacts=false leaves the third model out.
"""

import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wast_gpu.cli.arguments import one_path, split
from wast_gpu.cli.groups import FIT_KEYS
from wast_gpu.cli.manual import help_text
from wast_gpu.errors import InputError
from wast_gpu.runs.source import read_table

if TYPE_CHECKING:
    from wast_gpu.runs.analyse.course import Outcome

MAIN_KEYS = (
    *("out", "existing", "seed", "threads", "report", "sampler.max_minutes"),
    *("data.sets", "data.nodes", "data.tree"),
)


def manual() -> str:
    return f"The main keys, with their defaults. `wast fit --help` lists the others:\n{help_text(MAIN_KEYS)}"


def main(arguments: Sequence[str]) -> int:
    began = time.monotonic()
    if {"-m", "--multirun"} & set(arguments):
        raise InputError("wast analyse runs one analysis, so it takes no -m.")
    paths, keys = split(arguments, [key for key in FIT_KEYS if key != "launcher"])
    if paths and "file" in keys:
        raise InputError(f"The table is given twice: as {paths[0]!r} and as file={keys['file']}.")

    from wast_gpu.cli.compose import default_out, settings_from
    from wast_gpu.runs.analyse.job import start
    from wast_gpu.runs.analyse.rivals import with_waves

    if "model.name" in keys:
        keys["model"] = keys.pop("model.name")
    file = {"file": f'"{one_path(paths, "FILE")}"'} if paths else {}
    settings = settings_from(with_waves(keys, "model") | file)
    table = read_table(settings)
    return conclude(start(table, replace(settings, out=settings.out or default_out(settings, keys)), began))


def go_on(path: str, keys: Mapping[str, Any], sample: bool = True) -> int:
    """For `wast resume` and, without `sample`, `wast report`."""
    from wast_gpu.runs.analyse.job import resume

    return conclude(resume(path, keys, sample))


def conclude(outcome: "Outcome") -> int:
    """Prints the verdict and where the results are, and gives the exit status."""
    from wast_gpu.report.analysis.words import describe

    assert outcome.folder is not None
    if outcome.analysis:
        print(f"{describe(outcome.analysis, str(outcome.folder))}\n\nThe results are in {outcome.folder}")
        if (outcome.folder.path / "report.html").exists():
            print(f"Open {Path(str(outcome.folder), 'report.html')} in a browser.")
    return 128 + outcome.signal if outcome.signal else 0
