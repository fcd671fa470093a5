"""Compiles every model's kernels for sm_80 and sm_90. It needs no card.

With no arguments it does so under each supported Triton. One that is not the installed one goes into a
folder of its own, in .venv/tritons or in $TRITONS.
"""

import argparse
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple
from unittest.mock import patch

from wast_gpu.sampling.hardware import Hardware, cores

ROOT = Path(__file__).parents[2]
TRITONS = {"2.11": "3.6.0", "2.12": "3.7.1", "2.13": "3.7.1", "2.14": "3.8.0"}  # what each torch requires
ARCHITECTURES = (80, 90)


class Case(NamedTuple):
    nodes: int
    traits: int
    precision: str
    options: bool


# Between them they take both sides of each branch on a constant. The first is a usual fit.
CASES = (Case(15, 300, "float32", options=False), Case(40, 48, "float64", options=True))


def pinned() -> str:
    lines = (ROOT / "constraints.txt").read_text().splitlines()
    return next(line.partition("==")[2] for line in lines if line.startswith("triton=="))


def launches(name: str, case: Case) -> list:
    """The first launch of each kernel in a sweep of the model."""
    from scripts.cards import offline
    from scripts.cards.cases import patches, settings_of

    settings = settings_of(name, case.options, sampler={"chains": 16, "warmup": 0})
    model = settings.model_of(patches(case.nodes, case.traits, marked=case.options))
    with offline.caught() as made:
        model.sampler(settings.sampler, Hardware("cpu", "triton", 1, case.precision), 0).advance(1)
    distinct = {}
    for launch in made:
        distinct.setdefault(launch.name, launch)
    return list(distinct.values())


def compile_here(architecture: int, cases: tuple[Case, ...], models: list[str]) -> bool:
    """With the Triton that this process imports. It says what failed, and returns whether all went well."""
    import triton

    from scripts.cards import offline
    from scripts.cards.cases import models_with_kernels
    from wast_gpu.sampling.guard import briefly

    sound = True
    for name in models or models_with_kernels():
        began = time.process_time()
        wanted = [launch for case in cases for launch in launches(name, case)]
        faults = [] if wanted else ["it launched no kernel"]
        for launch in wanted:
            try:
                offline.cubin(launch, architecture)
            except Exception as error:  # Triton's failures share no type
                faults.append(f"{launch.name}: {briefly(error)}")
        outcome = "FAILED" if faults else f"{len(wanted)} kernels compiled"
        heading = f"Triton {triton.__version__}, sm_{architecture}, model={name}: {outcome}"
        print(f"{heading} in {time.process_time() - began:.0f} s", *faults, sep="\n  ", flush=True)
        sound &= not faults
    return sound


def environment(triton: str) -> dict[str, str]:
    """The variables under which Python finds that Triton, which is installed if need be."""
    paths = [ROOT]
    if triton != version("triton"):
        folder = Path(os.environ.get("TRITONS", ROOT / ".venv/tritons")) / triton
        if not (folder / f"triton-{triton}.dist-info").is_dir():
            pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--no-compile"]
            subprocess.run([*pip, "--upgrade", "--target", folder, f"triton=={triton}"], check=True)
        paths.append(folder)
    return os.environ | {"PYTHONPATH": os.pathsep.join(map(str, paths)), "TRITON_INTERPRET": "0"}


def main() -> int:
    parser = argparse.ArgumentParser(prog="scripts/compile-kernels", description=__doc__)
    parser.add_argument("tritons", nargs="*", metavar="TRITON", help="a version, or `pinned`")
    parser.add_argument("--model", action="append", default=[], help="this model alone")
    parser.add_argument("--quick", action="store_true", help="one case for each card, instead of both")
    parser.add_argument("--here", type=int, help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.here:
        cases = (CASES[ARCHITECTURES.index(given.here)],) if given.quick else CASES
        # An empty cache, so that nothing passes on what was compiled before.
        with TemporaryDirectory() as cache, patch.dict(os.environ, TRITON_CACHE_DIR=cache):
            return int(not compile_here(given.here, cases, given.model))

    def status(job: tuple[dict[str, str], int]) -> int:
        command = [sys.executable, "-m", "scripts.cards.compiling", *sys.argv[1:], f"--here={job[1]}"]
        return subprocess.call(command, env=job[0])

    tritons = [pinned() if each == "pinned" else each for each in given.tritons or TRITONS.values()]
    jobs = [(found, card) for found in map(environment, dict.fromkeys(tritons)) for card in ARCHITECTURES]
    with ThreadPoolExecutor(cores()) as pool:
        return int(any(list(pool.map(status, jobs))))


if __name__ == "__main__":
    sys.exit(main())
