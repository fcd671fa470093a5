"""What the page of one fit says of the analysis that it belongs to."""

import json
from pathlib import Path
from typing import Any

from wast_gpu.report.analysis.words import ACCOUNTS, MODELS, NOT_WITHOUT, capital

Banner = tuple[str, list[tuple[str, str]]]


def banner(run: Path) -> Banner | None:
    """A sentence and the links to the other pages, if this run's folder lies in that of an analysis."""
    try:
        summary = json.loads((run.parent / "summary.json").read_bytes())
        names = [name for name in MODELS if name in summary["converged"]]
        if run.name not in names:
            return None
        others = [(capital(MODELS[name]), f"../{name}/report.html") for name in names if name != run.name]
        return _outcome(summary, run.name), [("Tree or wave? The whole analysis", "../report.html"), *others]
    except (OSError, ValueError, LookupError, TypeError):  # it is no analysis's summary
        return None


def _outcome(summary: dict[str, Any], name: str) -> str:
    verdict, own = summary["verdict"], capital(MODELS[name])
    best = summary.get("best", verdict)
    account = summary.get("accounts", {"finished": "wave", "tree": "tree"})[name]
    if summary["doubt"] == "treelike":
        return "No two traits conflict, so a tree explains this table perfectly. It holds no sign of contact."
    if (name, verdict) in (("tree", "wave"), ("finished", "tree")):
        lead = f"{abs(summary['lead']):,.1f} ± {summary['lead_error']:,.1f} nats"
        caveat = f" But {NOT_WITHOUT}." * summary.get("needs_constant_traits", False)
        return f"{own} lost: on held-out traits, the lead of {ACCOUNTS[verdict]} is {lead}.{caveat}"
    if best == "undecided":
        return "This fit is one of several that were compared, and none is clearly the best."
    if best != account:
        return f"{own} lost: held-out traits favour {ACCOUNTS[best]}."
    return f"This fit is one of several that were compared, and held-out traits favour {ACCOUNTS[best]}."
