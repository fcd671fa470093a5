"""One fit or analysis, and what it found."""

from pathlib import Path
from typing import Any

import numpy as np
from scipy.stats import mannwhitneyu

import wast_gpu
from experiments.clock import clock_for
from experiments.loans.tables import case
from wast_gpu.data.table import PRESENT
from wast_gpu.data.text import read_csv
from wast_gpu.stats.heldout.lead import Lead
from wast_gpu.stats.heldout.verdict import constant_rows
from wast_gpu.stats.mixing import mixing

KEYS: dict[str, Any] = {
    "device": "cpu",
    "threads": 1,
    "progress": False,
    "wandb": "disabled",
    "report": False,
}
# The contacts that are known, from a group or a family of nodes.csv to another.
KNOWN = {
    "uralic-loans": [("Finnic", "Saami")],
    "seabor": [("Sinitic", "Hmong-Mien"), ("Sinitic", "Tai-Kadai")],
}


def _effort(posterior: Any) -> dict[str, Any]:
    names = ("converged", "judged", "settled", "max_rhat", "min_ess", "median_ess", "sweeps", "cpu_seconds")
    return {name: posterior.summary[name] for name in names}


def _ranking(posterior: Any, marks: Path) -> dict[str, float]:
    """Of the marked loans whose donor has the trait, among the ones that nobody marked."""
    table, marked = posterior.table, {}
    for row in read_csv(marks):
        cell = row["trait"], row["recipient"]
        marked[cell] = marked.get(cell) or row["donor_has_trait"] == "1"
    cells = [(table.traits[trait], table.nodes[node]) for trait, node in np.argwhere(table.cells == PRESENT)]
    kept = np.array([marked.get(cell, True) for cell in cells])
    loan, chance = np.array([cell in marked for cell in cells])[kept], posterior.origins.sum(0)[kept]
    ranked = loan[np.argsort(-chance, kind="stable")]
    return {
        "loans": int(loan.sum()),
        "ones": len(loan),
        "auc": mannwhitneyu(chance[loan], chance[~loan]).statistic / (loan.sum() * (~loan).sum()),
        "average_precision": (ranked.cumsum() / np.arange(1, len(ranked) + 1))[ranked].mean(),
    }


def marked(folder: Path, seed: int, minutes: float, threads: int, out: Path) -> dict[str, Any]:
    """A table with marked loans, on its tree. minutes: of CPU time in all. A run in `out` goes on."""
    data = {"tree": folder / "tree.nwk", "nodes": folder / "nodes.csv"}
    keys = {"sampler": {"max_minutes": minutes / threads}, "seed": seed, "out": out, "existing": "resume"}
    with clock_for(threads):
        keys = KEYS | keys | {"threads": threads}
        posterior = wast_gpu.fit(folder / "matrix.csv", data=data, model="contact", **keys)

    def nodes(name: str) -> list[str]:
        return [row["node"] for row in read_csv(data["nodes"]) if name in (row["group"], row.get("family"))]

    ties = {}
    for donor, recipient in KNOWN[folder.name]:
        forth, back = (
            posterior.tie(nodes(donor), nodes(recipient)),
            posterior.tie(nodes(recipient), nodes(donor)),
        )
        ties[f"{donor} → {recipient}"] = {
            "probability": forth.probability,
            "traits": forth.draws.mean(1).tolist(),
            "back": back.draws.mean(1).tolist(),
        }
    borrowed = posterior.parameters["borrowed"]
    rhat, ess, _ = mixing(borrowed[None])
    share = {"borrowed": borrowed.mean(), "borrowed_rhat": rhat[0], "borrowed_ess": ess[0]}
    time = {"threads": threads, "wall_seconds": posterior.summary["wall_seconds"]}
    return _effort(posterior) | time | share | {"ties": ties} | _ranking(posterior, folder / "loans.csv")


def simulated(number: int, contact: bool, sampler: dict[str, Any]) -> dict[str, Any]:
    """On the true tree. The donor may be the true one or its parent."""
    made = case(number, contact)
    posterior = wast_gpu.fit(made.table, model="contact", sampler=sampler, **KEYS)
    found = {"likeliest": posterior.contacts["probability"].max(initial=0), "sure": posterior.sure_contact}
    if contact:
        donors, vertices = np.array([made.donor, made.table.tree[made.donor]]), len(made.table.tree)
        ways = {"right": donors * vertices + made.recipient, "wrong": made.recipient * vertices + donors}
        found |= {
            name: np.isin(posterior.sample.draws.pair, pairs).any(-1).mean() for name, pairs in ways.items()
        }
    return found | _effort(posterior)


def analysis(table: Any, **keys: Any) -> dict[str, Any]:
    with clock_for(1) as clock:
        began = clock()
        found = wast_gpu.analyse(table, **keys, **KEYS)
        seconds = clock() - began
    converged = {name: fit.converged for name, fit in found.posteriors.items()}
    result = {"best": found.best, "leads": found.leads, "converged": converged, "cpu_seconds": seconds}
    if "contact" in found.predictions:
        whole = Lead(found.predictions["finished"], found.predictions["contact"])
        parts = {"all": whole, "varying": whole.only(~constant_rows(found.finished.table.cells))}
        result["over_contact"] = {name: {"lead": x.value, "error": x.error} for name, x in parts.items()}
    return result
