"""The study's results, as a table for each case and one figure."""

from pathlib import Path

import numpy as np

from experiments.pages import picture, publish, table
from experiments.recovery.trials import CASES, METHODS, PROCESSES, Case
from wast_gpu.report.drawing import style

Trials = list[dict[str, float]]
# By case, nodes and traits, a trial for each graph.
Results = dict[tuple[Case, int, int], Trials]
COLOURS = dict(zip(("timed", "finished", *METHODS[1:]), style.CHAINS, strict=False))


def _column(trials: Trials, name: str) -> np.ndarray:
    return np.array([each[name] for each in trials])


def _row(case: Case, nodes: int, traits: int, trials: Trials) -> dict[str, object]:
    def mean(name: str) -> str:
        return f"{_column(trials, name).mean():.2f}"

    row: dict[str, object] = {"nodes": nodes, "traits": f"{traits:,}"}
    if case.simulated == case.fitted:
        row |= {f"F1, {method}": mean(method) for method in METHODS}
    else:
        row["F1"] = mean(METHODS[0])
    converged = _column(trials, "converged")
    count = f"{converged.sum()} of {len(trials)}"
    return row | {
        "strengths: error, correlation": f"{mean('error')}, {mean('correlation')}",
        "converged": count if converged.all() else f"**{count}**",
        "edges settled": f"{_column(trials, 'settled').sum()} of {_column(trials, 'judged').sum()}",
        "CPU seconds per fit": f"{_column(trials, 'seconds').mean():.0f}",
    }


def _draw(results: Results, path: Path) -> None:
    sizes, counts = (sorted({key[place] for key in results}) for place in (1, 2))
    with picture(path, 3.5 * len(sizes), 5.4) as figure:
        grid = figure.subplots(len(PROCESSES), len(sizes), sharex=True, sharey=True, squeeze=False)
        for row, simulated in zip(grid, PROCESSES, strict=True):
            lines = [(case.fitted, case, METHODS[0]) for case in CASES if case.simulated == simulated]
            lines += [(method, Case(simulated, simulated), method) for method in METHODS[1:]]
            for axes, nodes in zip(row, sizes, strict=True):
                for name, case, method in lines:
                    trials, colour = [results[case, nodes, traits] for traits in counts], COLOURS[name]
                    values = np.array([_column(each, method) for each in trials])
                    label = f"{name} waves" if name in PROCESSES else name
                    axes.plot(counts, values.mean(1), "o-", ms=3, color=colour, label=label)
                    axes.fill_between(counts, values.min(1), values.max(1), color=colour, alpha=0.1, lw=0)
                axes.set(title=f"{nodes} nodes, tables of {simulated} waves", xscale="log")
                axes.set_xticks(counts, map(str, counts))
                axes.minorticks_off()
            row[0].set_ylabel("F1 on the edges: mean and range")
        figure.supxlabel("traits", size="medium")
        figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=4)


def show(results: Results, folder: Path) -> None:
    for case in CASES:
        rows = (_row(*key, trials) for key, trials in results.items() if key[0] == case)
        publish(folder, "-".join(case), table(rows))
    _draw(results, folder / "recovery.png")
