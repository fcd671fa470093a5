"""The tables of the study's page, from results.json."""

from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from experiments import ledger, pages

SURE = 0.9
Part = dict[str, dict[str, Any]]


def _marked(part: Part) -> list[dict[str, Any]]:
    return [
        {
            "table and seed": name,
            "CPU minutes": f"{x['cpu_seconds'] / 60:.1f}",
            "minutes on two cores": f"{x['wall_seconds'] / 60:.1f}" if x["threads"] == 2 else "–",
            "sweeps": f"{x['sweeps']:,}",
            "converged": "yes" if x["converged"] else "no",
            "contacts settled": f"{x['settled']} of {x['judged']}",
            "worst R-hat and ESS": "{max_rhat:.3f}, {min_ess:.0f}".format(**x),
            "share with a loan": f"{x['borrowed']:.2f}",
            "its R-hat and ESS": "{borrowed_rhat:.2f}, {borrowed_ess:.0f}".format(**x),
            "marked loans": "{loans:,} of {ones:,} ones".format(**x),
            "AUC": f"{x['auc']:.3f}",
            "average precision": f"{x['average_precision']:.3f}",
        }
        for name, x in part.items()
    ]


def _known(part: Part) -> list[dict[str, Any]]:
    def chains(values: list[float]) -> str:
        return f"{np.mean(values):.0f} ({min(values):.0f} to {max(values):.0f})"

    return [
        {
            "table and seed": name,
            "contact": contact,
            "probability": f"{tie['probability']:.2f}",
            "traits (lowest and highest chain)": chains(tie["traits"]),
            "traits the other way": chains(tie["back"]),
        }
        for name, x in part.items()
        for contact, tie in x["ties"].items()
    ]


def _simulated(part: Part) -> list[dict[str, Any]]:
    rows = []
    for kind in sorted({name.rpartition("-")[0] for name in part}):
        found = [x for name, x in part.items() if name.startswith(kind)]
        ways = {
            way: sum(x[way] >= SURE for x in found) if way in found[0] else "–" for way in ("right", "wrong")
        }
        rows.append(
            {
                "tables": kind.replace("-", ", "),
                "fitted": len(found),
                "converged": sum(x["converged"] for x in found),
                "any contact at 0.9": sum(x["likeliest"] >= SURE for x in found),
                "any link at 0.9": sum(x["sure"] for x in found),
                "the true contact at 0.9": ways["right"],
                "its reverse at 0.9": ways["wrong"],
                "mean CPU seconds": f"{np.mean([x['cpu_seconds'] for x in found]):.0f}",
            }
        )
    return rows


def _best(part: Part) -> list[dict[str, Any]]:
    seconds = np.mean([x["cpu_seconds"] for x in part.values()])
    counts = Counter(x["best"] for x in part.values())
    answers = {name: counts[name] for name in ("tree", "contact", "wave", "undecided")}
    return [{"analysed": len(part)} | answers | {"mean CPU seconds": f"{seconds:.0f}"}]


def _leads(part: Part) -> list[dict[str, Any]]:
    def lead(found: dict[str, float] | None) -> str:
        return "{lead:.0f} ± {error:.0f}".format(**found) if found else "–"

    return [
        {
            "table": name,
            "best": x["best"],
            "waves' lead over the tree": lead(x["leads"].get("finished")),
            "contact's lead over the tree": lead(x["leads"].get("contact")),
            "waves' lead over contact": lead(x.get("over_contact", {}).get("all")),
            "the same without constant traits": lead(x.get("over_contact", {}).get("varying")),
            "fits that converged": ", ".join(name for name, done in x["converged"].items() if done) or "none",
            "CPU minutes": f"{x['cpu_seconds'] / 60:.1f}",
        }
        for name, x in part.items()
    ]


def show(folder: Path) -> None:
    results = ledger.read(folder)
    makers = {"marked": [_marked, _known], "simulated": [_simulated], "analysed": [_best], "leads": [_leads]}
    for part, found in results.items():
        pages.publish(folder, part, "\n\n".join(pages.table(rows(found)) for rows in makers[part]))
