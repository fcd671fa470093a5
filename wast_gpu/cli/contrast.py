"""Sets runs on the same nodes side by side, whatever their priors, codings or traits.

wast contrast RUN RUN ...   writes contrast.html and contrast.csv into the folder `contrast`, or into out=DIR
wast contrast SWEEP         contrasts its variants, each with its seeds pooled, and writes into its folder
"""

import os
import textwrap
from collections.abc import Sequence
from pathlib import Path

from wast_gpu.cli.arguments import split
from wast_gpu.words import one_line


def main(arguments: Sequence[str]) -> int:
    paths, keys = split(arguments, ["out"], paths=len(arguments))

    from wast_gpu.runs.api import contrast

    out = Path(os.path.expanduser(keys.get("out") or (paths[0] if len(paths) == 1 else "contrast")))
    print(textwrap.fill(one_line(contrast(*paths, out=out).verdict), 90))
    print(f"Open {out / 'contrast.html'}")
    return 0
