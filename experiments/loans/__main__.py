"""Does a tree with contact find known loans, and no others? Each part adds to results.json."""

import argparse
import os
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

from experiments import ledger
from experiments.loans import results, trials
from experiments.loans.tables import case
from experiments.tree_or_wave.tables import data_keys

PARTS = ("marked", "simulated", "analysed", "leads")
TABLES, SEEDS = 20, 3
PUBLIC = ("torres-banks", "ielex16", "ainu", "iecor-tree", "uralic-tree")


def plan(part: str, given: argparse.Namespace) -> Iterator[tuple[str, Callable[[], dict[str, Any]]]]:
    sampler = {"sweeps": given.sweeps, "chains": given.chains}

    def name(number: int) -> str:
        return f"{'covarion' if number % 2 else 'replacement'}-{number:02}"

    def analysed(number: int) -> dict[str, Any]:
        limited = sampler | {"max_minutes": given.minutes}
        return trials.analysis(case(number, False).table, data={"sets": "meaning"}, sampler=limited)

    def public(path: Path) -> dict[str, Any]:
        return trials.analysis(path, data=data_keys(path), sampler={"max_minutes": given.minutes})

    if part == "simulated":
        for number, contact in product(range(TABLES), (False, True)):
            run = partial(trials.simulated, number, contact, sampler)
            yield f"{'one' if contact else 'no'} contact-{name(number)}", run
    elif part == "analysed":
        yield from ((name(number), partial(analysed, number)) for number in range(TABLES))
    elif not (folder := os.environ.get("WAST_DATA_DIR")):
        print(f"WAST_DATA_DIR is not set, so the part {part} is left out.")
    elif part == "marked":
        for seed, table in product(range(SEEDS), trials.KNOWN):
            out = given.runs / f"{table}-{seed}"
            yield (
                out.name,
                partial(trials.marked, Path(folder, table), seed, given.minutes, given.threads, out),
            )
    else:
        yield from ((table, partial(public, Path(folder, table, "matrix.csv"))) for table in PUBLIC)


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser("python -m experiments.loans", description=__doc__)
    parser.add_argument("--parts", nargs="*", choices=PARTS, default=PARTS)
    parser.add_argument("--only", nargs="+", help="the names of some results, such as seabor-0 or ainu")
    parser.add_argument("--again", action="store_true", help="replace the results that are there")
    parser.add_argument("--out", type=Path, default=Path(__file__).parent, help="where the results go")
    parser.add_argument("--runs", type=Path, default=Path("runs/loans"), help="where the runs go")
    parser.add_argument("--minutes", type=float, default=20, help="of CPU time, in all parts but simulated")
    parser.add_argument("--threads", type=int, default=1, help="of a fit to a table with marked loans")
    parser.add_argument(
        "--sweeps", type=int, help="of a fit to a simulated table. By default, until converged"
    )
    parser.add_argument("--chains", type=int, help="of those")
    given = parser.parse_args(arguments)
    for part in given.parts:
        for name, run in plan(part, given):
            done = name in ledger.read(given.out).get(part, {})
            if (given.again or not done) and name in (given.only or [name]):
                ledger.add(given.out, part, name, found := run(), digits=3)
                print(part, name, f"{found['cpu_seconds']:.0f} CPU s", flush=True)
    results.show(given.out)


if __name__ == "__main__":
    main()
