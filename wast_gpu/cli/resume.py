"""Goes on from a run's last checkpoint. The folder may have been moved.

  wast resume RUN                             after a kill, or for sampler.max_minutes more
  wast resume RUN sampler.sweeps=20000        lengthen it to this many sweeps in all
  wast resume RUN sampler.sweeps=null         go on until it has converged

RUN may also be the folder of `wast analyse`.
Other data or another model is refused. If the table's file has changed, file=null uses the run's own copy.
data.nodes=FILE gives new coordinates and groups, unless the model used the old ones.
"""

from collections.abc import Sequence

from wast_gpu.cli import analyse
from wast_gpu.cli.arguments import one_path, split, value
from wast_gpu.cli.fit import conclude
from wast_gpu.cli.manual import help_text
from wast_gpu.runs.settings import FREE, KEYS, SHORT


def manual() -> str:
    keys = [key for key in KEYS if key.startswith(FREE)]
    return f"Keys that may change. They keep the run's own values, not the defaults shown:\n{help_text(keys)}"


def main(arguments: Sequence[str]) -> int:
    paths, keys = split(arguments, [*KEYS, *SHORT], paths=1)
    path = one_path(paths, "RUN")

    from wast_gpu.runs.analyse.folder import is_analysis
    from wast_gpu.runs.folder import RunFolder
    from wast_gpu.runs.job import resume

    given = {key: value(key, text) for key, text in keys.items()}
    return analyse.go_on(path, given) if is_analysis(path) else conclude(resume(RunFolder(path), given))
