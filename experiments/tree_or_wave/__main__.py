"""Does `wast analyse` tell a tree from waves? Each part adds to results.json, so they can be run apart."""

import argparse
import os
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from experiments import ledger
from experiments.tree_or_wave import results, tables
from experiments.tree_or_wave.trials import trial, with_more_effort

PARTS = ("simulated", "innovations", "mixtures", "public", "effort")
SIMULATED = {"tree": (tables.tree, 20), "timed": (tables.timed, 10), "finished": (tables.finished, 10)}
INNOVATIONS = {"varied": (tables.innovations, 40), "hard": (tables.hard_innovations, 32)}
SHARES, GRAPHS = (0, 0.1, 0.25, 0.5, 0.75, 1), 3
FOLLOWED = ("japonic",)
Trial = Callable[[], dict[str, Any]]


def plan(part: str, given: argparse.Namespace) -> Iterator[tuple[str, Trial]]:
    def simulated(make: Callable[[], Any]) -> dict[str, Any]:
        sampler = {"sweeps": given.sweeps, "warmup": given.warmup}
        return trial(make(), sampler=sampler, model={"contacts": False}, report=False)

    def public(name: str, path: Path) -> dict[str, Any]:
        keys = {
            "data": tables.data_keys(path),
            "sampler": {"max_minutes": given.minutes},
            "report": given.pages,
        }
        found = trial(path, True, given.threads, out=given.runs / name, existing="overwrite", **keys)
        return found | {"minutes": given.minutes, "threads": given.threads}

    if part in ("simulated", "innovations"):
        for truth, (make, count) in (SIMULATED if part == "simulated" else INNOVATIONS).items():
            yield from ((f"{truth}-{n:02}", partial(simulated, partial(make, n))) for n in range(count))
    elif part == "mixtures":
        for n in range(GRAPHS):
            yield from ((f"{x}-{n}", partial(simulated, partial(tables.mixture, n, x))) for x in SHARES)
    elif not (folder := os.environ.get("WAST_DATA_DIR")):
        print(f"WAST_DATA_DIR is not set, so the part {part} is left out.")
    else:
        for name, path in tables.public(Path(folder)).items():
            if part == "public":
                yield name, partial(public, name, path)
            elif name in (given.only or FOLLOWED):
                yield name, partial(with_more_effort, given.runs / name)


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser("python -m experiments.tree_or_wave", description=__doc__)
    parser.add_argument("--parts", nargs="*", choices=PARTS, default=PARTS)
    parser.add_argument("--only", nargs="+", help="the names of some tables, such as japonic or tree-03")
    parser.add_argument("--again", action="store_true", help="replace the results that are there")
    parser.add_argument("--out", type=Path, default=Path(__file__).parent, help="where the results go")
    parser.add_argument("--runs", type=Path, default=Path("runs/tree_or_wave"), help="where the analyses go")
    parser.add_argument("--pages", action="store_true", help="write the analyses' pages too")
    parser.add_argument("--sweeps", type=int, default=240, help="of each fit to a simulated table")
    parser.add_argument("--minutes", type=float, default=10, help="for each public table")
    parser.add_argument("--threads", type=int, default=1, help="for those. With one, the clock is the CPU's")
    parser.add_argument("--warmup", type=int, default=200, help="of those, and of their folds")
    given = parser.parse_args(arguments)
    for part in given.parts:
        for name, run in plan(part, given):
            done = name in ledger.read(given.out).get(part, {})
            if (given.again or not done) and name in (given.only or [name]):
                ledger.add(given.out, part, name, found := run())
                print(part, name, found.get("verdict", ""), f"{found['cpu_seconds']:.0f} CPU s", flush=True)
    results.show(given.out)


if __name__ == "__main__":
    main()
