"""The study's results, as tables and a figure."""

from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from experiments import ledger
from experiments.pages import picture, publish, table
from wast_gpu.report.analysis.figures import TREE, WAVE
from wast_gpu.report.drawing import style
from wast_gpu.stats.heldout.lead import ERRORS_APART

DOUBTS = {
    "early": "too short",
    "chains": "chains differ",
    "small": "small lead",
    "priors": "priors",
    "treelike": "no conflict",
}


def _lead(result: dict[str, Any]) -> str:
    return f"{result['lead']:.1f} ± {result['lead_error']:.1f}"


def _errors(results: list[dict[str, Any]]) -> np.ndarray:
    return np.array([each["lead"] / each["lead_error"] for each in results])


def _counted(results: list[dict[str, Any]]) -> dict[str, object]:
    counts, errors = Counter(each["verdict"] for each in results), _errors(results)
    return {
        "tables": len(results),
        **{verdict: counts[verdict] for verdict in ("tree", "undecided", "wave")},
        "lead of waves, in errors": f"{errors.min():.1f} to {errors.max():.1f}",
        "CPU seconds each": f"{np.mean([each['cpu_seconds'] for each in results]):.0f}",
    }


def _by_kind(found: dict[str, dict[str, Any]]) -> dict[str, list[dict[str, Any]]]:
    kinds: dict[str, list[dict[str, Any]]] = {}
    for name, result in sorted(found.items()):
        kinds.setdefault(name.rpartition("-")[0], []).append(result)
    return kinds


def _public(name: str, result: dict[str, Any]) -> dict[str, object]:
    doubt = f" ({DOUBTS[result['doubt']]})" if result["doubt"] else ""

    def which(key: str) -> str:
        names = [name for model, name in (("finished", "waves"), ("tree", "tree")) if result[key][model]]
        return "both" if len(names) == 2 else "".join(names) or "neither"

    return {
        "table": f"`{name}`",
        "nodes × traits": f"{result['nodes']} × {result['traits']:,}",
        "sets": f"{result['sets']:,}",
        "verdict": result["verdict"] + doubt,
        "lead of waves": _lead(result),
        "settled": "yes" if result["settled"] else "no",
        "converged": which("converged"),
        "fits": which("fits"),
        "cores": result["threads"],
        "seconds, of those allowed": f"{result['seconds']:.0f} of {60 * result['minutes']:.0f}",
    }


def _innovations(name: str, results: list[dict[str, Any]]) -> dict[str, object]:
    counts = Counter(each["doubt"] or each["verdict"] for each in results)
    return {
        "tables": f"{len(results)} {name}",
        "wave": counts["wave"],
        "tree": counts["tree"],
        **{f"undecided: {doubt}": counts[doubt] for doubt in ("treelike", "priors", "small", "chains")},
        "waves lead by two errors": (_errors(results) >= ERRORS_APART).sum(),
    }


def _effort(name: str, result: dict[str, Any]) -> dict[str, object]:
    before, after = result["before"], result["after"]
    return {
        "table": f"`{name}`",
        "nodes": result["nodes"],
        "lead": _lead(before),
        "its Monte Carlo error": f"{before['monte_carlo_error']:.1f}",
        "with four times the effort": _lead(after),
        "change, in errors": f"{abs(after['lead'] - before['lead']) / before['lead_error']:.2f}",
    }


def show(folder: Path) -> None:
    results = ledger.read(folder)
    if found := results.get("simulated"):
        publish(
            folder, "simulated", table({"truth": kind} | _counted(x) for kind, x in _by_kind(found).items())
        )
    if found := results.get("innovations"):
        publish(
            folder, "innovations", table(_innovations(*each) for each in reversed(_by_kind(found).items()))
        )
    if found := results.get("mixtures"):
        shares = {float(share): trials for share, trials in _by_kind(found).items()}
        publish(
            folder, "mixtures", table({"waves": f"{x:.0%}"} | _counted(shares[x]) for x in sorted(shares))
        )
        _draw(shares, folder / "mixtures.png")
    if found := results.get("public"):
        names = sorted(found, key=lambda name: found[name]["lead"] / found[name]["lead_error"])
        publish(folder, "public", table(_public(name, found[name]) for name in names))
    if found := results.get("effort"):
        publish(folder, "effort", table(_effort(name, result) for name, result in found.items()))


def _draw(shares: dict[float, list[dict[str, Any]]], path: Path) -> None:
    with picture(path, 5, 2.9) as figure:
        axes = figure.subplots()
        axes.axhspan(-ERRORS_APART, ERRORS_APART, color=style.RULE, alpha=0.6, lw=0)
        for share, trials in shares.items():
            colours = [{"wave": WAVE, "tree": TREE}.get(each["verdict"], style.MUTED) for each in trials]
            axes.scatter(np.full(len(trials), 100 * share), _errors(trials), 16, colours)
        axes.set(xlabel="traits that are waves, in percent", ylabel="lead of waves, in standard errors")
        axes.set_title("Each dot is a table. In the grey band the verdict is undecided.")
