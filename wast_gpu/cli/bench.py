"""Checks each model's back ends on this machine, and then measures their speed.

wast bench                          every model and back end, on a simulated table of 10 nodes
wast bench table.csv device=cuda    the card's back ends, on your own table
wast bench model=finished sampler.chains=256

The figures come in a block that can be pasted into a bug report. The exit status is 1 if a back end fails
or gives a wrong answer.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from wast_gpu.cli.arguments import one_path, split, value
from wast_gpu.cli.manual import columns, help_text
from wast_gpu.data.table import Table
from wast_gpu.errors import InputError
from wast_gpu.models.registry import MODELS
from wast_gpu.runs.progress import say, say_notes
from wast_gpu.runs.settings import KEYS, Settings
from wast_gpu.runs.source import locate, read_table

if TYPE_CHECKING:
    from wast_gpu.sampling.bench import Result
    from wast_gpu.sampling.hardware import Hardware

SECONDS = 10
SHARED = ("threads", "seed", "sampler.chains", "sampler.warmup")
OWN = {
    f"seconds={SECONDS}": "How long each back end samples.",
    "model=NAME": "Measures that model alone. By default each is measured.",
    "device=auto": "`cpu`, `cuda` or `cuda:N` measures that device alone.",
    "backend=auto": "`numba`, `torch` or `triton` measures that back end alone.",
    "data.*": "How FILE is read, as in `wast fit`.",
}
HEADINGS = ("device", "back end", "error 64", "error 32", "scores/s", "chains", "sweeps/s", "ESS/s")
FENCE = "```"
LEGEND = """\
error     the worst relative error in the scores, in float64 and in float32
scores/s  of timed waves, on one thread or one card
sweeps/s  summed over the chains, after warm-up
ESS/s     the median over the strong edges or clades. For timed waves on torch and triton it is their
          sweeps/s times the ESS per sweep of a numba run with the same moves, which gives the same chain.

To report a fault, or how a card did, paste the block above from its first line to its last."""


def manual() -> str:
    return f"Keys, with their defaults:\n{columns(OWN.items())}\n{help_text(SHARED)}"


def model_names() -> list[str]:
    """The first name of each model. Its other names are presets, which run the same code."""
    first: dict[Any, str] = {}
    for name, model in MODELS.items():
        first.setdefault(model, name)
    return list(first.values())


def _rate(number: float) -> str:
    return "–" if math.isnan(number) else f"{float(f'{number:.3g}'):,.10g}"


def _line(cells: Sequence[str]) -> str:
    return f"{cells[0]:8}{cells[1]:9}" + "".join(map(str.rjust, cells[2:], (9, 10, 13, 8, 11, 9)))


def _row(result: "Result") -> str:
    errors = (
        f"{result.errors[each]:.0e}" if each in result.errors else "–" for each in ("float64", "float32")
    )
    rates = _rate(result.scores), str(result.chains), _rate(result.sweeps), _rate(result.ess)
    lines = [_line([result.hardware.device, result.hardware.backend, *errors, *rates])]
    lines += [f"  WRONG: {fault}." for fault in result.faults] + [f"  Note: {note}." for note in result.notes]
    return "\n".join(lines)


def _measured(
    settings: Settings, table: Table, present: Sequence["Hardware"], seconds: float
) -> Iterator[tuple[str, bool]]:
    """One model's lines, each with whether it tells of a fault."""
    from wast_gpu.sampling import guard
    from wast_gpu.sampling.cards import first_line, unusable

    try:
        model = settings.model_of(table)
        bench = model.bench(settings.sampler, settings.threads, seconds, settings.seed)
    except InputError as error:
        yield f"model={settings.model.name} is left out: {error}", False
        return
    own = [where for where in present if where.backend == "numba" or not model.cpu_only]
    own = [where for where in own if where.backend != "triton" or model.has_kernels]
    if not own:
        yield f"model={settings.model.name} is left out, since it runs only on the CPU, with numba.", False
        return
    yield f"model={settings.model.name}: {model.title}\n{_line(HEADINGS)}", False
    for where in own:
        name = _line([where.device, where.backend])
        if where.device != "cpu" and unusable(where.device):
            yield f"{name} left out, since torch cannot use the card.", False
            continue
        try:
            with guard.watching() as failures:
                result = bench.measure(where)
            if failures:
                yield f"{name} FAILED: its kernels gave way to plain torch ({failures[0]})", True
            else:
                yield _row(result), bool(result.faults)
        except Exception as error:  # what a card or a compiler raises is what the report is for
            yield f"{name} FAILED: {type(error).__name__}: {first_line(error)}", True


def _parse(arguments: Sequence[str]) -> tuple[list[Settings], float]:
    """The settings of each model, and the seconds."""
    own = ["seconds", "model", "device", "backend", *SHARED]
    paths, texts = split(arguments, [*own, *(key for key in KEYS if key.startswith("data."))])
    names = [texts.pop("model")] if "model" in texts else model_names()
    keys: dict[str, Any] = {key: value(key, text) for key, text in texts.items()}
    seconds = keys.pop("seconds", SECONDS)
    if type(seconds) not in (int, float) or not 0 < seconds < math.inf:
        raise InputError(f"seconds is {seconds!r}, but must be a number above 0.")
    keys |= {"file": one_path(paths, "FILE")} if paths else {}
    return [locate(Settings.from_keys(keys | {"model": name})) for name in names], seconds


def _on_a_map(table: Table) -> Table:
    """The example with places, without which a model of neighbours would be left out."""
    latitude, longitude = np.random.default_rng(0).random((2, len(table.nodes)))
    return replace(table, latitude=latitude, longitude=longitude)


def _require_a_model(jobs: Sequence[Settings], table: Table) -> None:
    """A table that every model refuses is bad input."""
    refusals = []
    for settings in jobs:
        try:
            settings.model_of(table)
            return
        except InputError as error:
            refusals.append(error)
    raise refusals[0]


def main(arguments: Sequence[str]) -> int:
    jobs, seconds = _parse(arguments)

    from wast_gpu.cli.machine import describe
    from wast_gpu.sampling.bench import back_ends

    first = jobs[0]
    present = back_ends(first.device, first.backend, first.threads)
    table = read_table(first)
    if first.file is None and table.latitude is None:
        table = _on_a_map(table)
    _require_a_model(jobs, table)
    say_notes(table.notes)
    say(f"Each back end samples for {seconds:g} s, after its checks and a warm-up.")
    size = f"{len(table.nodes)} nodes, {len(table.traits)} traits, seconds={seconds:g}"
    print(FENCE, *describe(present[-1].device, present[0].threads), size, sep="\n", flush=True)
    wrong = False
    for settings in jobs:
        print()
        for line, fault in _measured(settings, table, present, seconds):
            wrong |= fault
            print(line, flush=True)
    print(f"{FENCE}\n\n{LEGEND}")
    return int(wrong)
