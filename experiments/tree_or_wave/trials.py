"""One analysis, and the same with four times the effort."""

import time
from pathlib import Path
from typing import Any

import wast_gpu
from experiments.clock import clock_for
from wast_gpu.runs.analyse.contest import Contest
from wast_gpu.runs.analyse.folder import AnalysisFolder
from wast_gpu.runs.analyse.rivals import PAIR
from wast_gpu.stats.heldout.folds import RIPE

KEYS = {"device": "cpu", "progress": False, "wandb": "disabled"}


def trial(table: Any, check: bool = False, threads: int = 1, **keys: Any) -> dict[str, Any]:
    """The analysis's summary. check: make the check of fit even if there are no pages."""
    with clock_for(threads) as clock:
        began, cpu = clock(), time.process_time()
        found = wast_gpu.analyse(table, threads=threads, **KEYS, **keys)
    summary = found.summary | {
        "seconds": clock() - began,
        "cpu_seconds": time.process_time() - cpu,
        "held_out_seconds": found.cpu_seconds,
    }
    del summary["wall_seconds"], summary["format_version"], summary["notes"]
    if check:
        summary["fits"] = {name: not fit.check.flagged for name, fit in found.posteriors.items()}
    return summary


def with_more_effort(analysis: Path) -> dict[str, Any]:
    """A saved analysis's lead, and what it becomes with four times the sweeps and draws since the warm-up."""
    began, folder = time.process_time(), AnalysisFolder(analysis)
    records = [folder.runs[rival].open() for rival in PAIR]
    contest = Contest([record.table for record in records], [record.settings for record in records])
    folder.load_folds({PAIR: contest})
    stopped = max(contest.stages, RIPE)
    while contest.stages < stopped + 2:
        contest.stage()
    found: dict[str, Any] = {"nodes": len(records[0].table.nodes), "cpu_seconds": time.process_time() - began}
    for name, lead in (("before", contest.lead(stages=stopped)), ("after", contest.lead())):
        found[name] = {"lead": lead.value, "lead_error": lead.error, "monte_carlo_error": lead.noise}
    return found
