"""Runs the paper's studies with all their variants, and makes their tables and figures."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from experiments.pages import options, publish, table
from experiments.studies import design
from experiments.studies.figures import draw
from experiments.studies.measures import Measure, cost, fit, graph, groups, rates, shape, sources, ties
from wast_gpu import Posterior
from wast_gpu.cli.main import main as wast
from wast_gpu.runs.saved import find_runs, pooled, variants


class Study(NamedTuple):
    measures: Sequence[Measure]
    simulated: bool = False
    rows: int = 1  # of the figure


STUDIES = {
    "simulated": Study([groups, graph, rates, sources], simulated=True),
    "strong_prior": Study([groups, graph], simulated=True),
    "total_length": Study([groups, graph], simulated=True),
    "misspecified": Study([groups, graph, fit], simulated=True, rows=3),
    "vanuatu": Study([groups, shape, ties("Mota", "Lehali"), fit], rows=2),
    "looms": Study([groups, shape, fit]),
    "indo_european": Study([groups, shape, ties("French", "Danish"), fit]),
}
MODELS = ("paper", "wave", "default", "finished")


def load(folder: Path) -> dict[str, Posterior]:
    """Each variant, with its seeds pooled."""
    found = variants(find_runs([folder])) or {folder.name: find_runs([folder])}
    runs = [pooled(list(jobs)) for jobs in found.values()]

    def place(posterior: Posterior) -> tuple[int, int, int]:
        share = int(posterior.table.descriptions.get("born_twice", ["0"])[0].rstrip("%"))
        return share, -posterior.problem.traits, MODELS.index(posterior.sample.settings["model"]["name"])

    def label(posterior: Posterior) -> str:
        parts = [posterior.sample.settings["model"]["name"]]
        if share := posterior.table.descriptions.get("born_twice"):
            parts.append(share[0])
        if len({run.problem.traits for run in runs}) > 1:
            parts.append(f"{posterior.problem.traits} traits")
        return ", ".join(parts)

    labelled = {label(posterior): posterior for posterior in sorted(runs, key=place)}
    return labelled if len(labelled) == len(runs) else dict(zip(found, runs, strict=True))


def tabulate(runs: dict[str, Posterior], measures: Sequence[Measure]) -> str:
    """A column for each run if they are few, and otherwise a row."""
    cells = {
        label: {name: cell for measure in measures for name, cell in measure(posterior).items()}
        for label, posterior in runs.items()
    }
    if len(runs) > 4:
        return table({"run": label} | row for label, row in cells.items())
    names = next(iter(cells.values()))
    return table({"": name} | {label: row[name] for label, row in cells.items()} for name in names)


def write(name: str, runs: dict[str, Posterior], folder: Path) -> None:
    study = STUDIES[name]
    parts = [study.measures, [cost]] if len(runs) > 4 else [[*study.measures, cost]]
    publish(folder, name, "\n\n".join(tabulate(runs, measures) for measures in parts))
    truth = design.true_strength() if study.simulated else None
    draw(runs, folder / f"{name}.png", truth, min(study.rows, len(runs)))


def main(arguments: Sequence[str] | None = None) -> int:
    parser = options(__doc__, __file__)
    parser.add_argument("words", nargs="*", metavar="STUDY|key=value", help="by default, every study")
    parser.add_argument("--redraw", action="store_true", help="fit nothing")
    given = parser.parse_intermixed_args(arguments)
    keys = [word for word in given.words if "=" in word]
    names = [word for word in given.words if "=" not in word] or list(STUDIES)
    if strangers := [name for name in names if name not in STUDIES]:
        parser.error(f"there is no study {strangers[0]!r}. Choose from {', '.join(STUDIES)}.")
    for name in names:
        own = {
            "experiment": name,
            "out": given.runs / name,
            "existing": "resume" if given.reuse else "overwrite",
            "report": "false",
            "wandb": "disabled",
        } | dict(key.split("=", 1) for key in keys)
        words = [f"{key}={value}" for key, value in own.items()]
        if not given.redraw and (status := wast(["fit", *words, "-m"])):
            return status
        write(name, load(Path(own["out"])), given.out)
    return 0


if __name__ == "__main__":
    sys.exit(main())
