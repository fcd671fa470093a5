"""The time and memory of the summaries that all network models share, on large made-up runs.

    python scripts/benchmarks/pairs.py listed     # a toy model on 1,000 nodes and 3,000 pairs
    python scripts/benchmarks/pairs.py all        # finished waves on 300 nodes, and so 44,850 pairs

The draws are independent, so that no sampler is timed. Times are CPU seconds, and memory is the whole
process's peak so far. `--page` also writes every file, figure and the page.
"""

import argparse
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[2]))

from tests.network.test_large import independent_run
from tests.network.test_listed import Exact, Roads, country
from wast_gpu.report.write import write_results
from wast_gpu.stats.posterior import Posterior
from wast_gpu.stats.sample import Effort, Sample


def listed():
    table = country(40, 25, 300, more=132)
    model = Roads.build(table, None, None, None)
    sampler = Exact(model.problem, 4, 0)
    draws = sampler.advance(1000)
    effort = Effort("latent", "cpu", "numba", 1000, 0, 1, 1.0, 1.0, "sweeps")
    return Sample(table, model, draws, sampler.state()[:, None], effort)


def timed(name: str, work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    seconds = time.process_time() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(f"{name:14} {seconds:7.1f} s {peak / 1e6:7.0f} MB", flush=True)
    return seconds


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pairs", choices=("listed", "all"))
    parser.add_argument("--page", nargs="?", const="", metavar="FOLDER")
    arguments = parser.parse_args()
    posterior = Posterior(listed() if arguments.pairs == "listed" else independent_run(300))
    problem, (chains, draws) = posterior.problem, posterior.sample.draws.shape
    print(f"{problem.nodes} nodes, {problem.pairs} pairs, {problem.traits} traits, {chains} × {draws} draws")
    names = ("diagnostics", "edges", "groups", "settled_ties", "histories", "flows", "check", "summary")
    seconds = sum(timed(name, lambda name=name: getattr(posterior, name)) for name in names)
    seconds += timed("other tables", posterior.tables)
    print(f"{'all summaries':14} {seconds:7.1f} s; converged: {posterior.converged}")
    if arguments.page is not None:
        with tempfile.TemporaryDirectory() as scratch:
            timed("files and page", lambda: write_results(posterior, arguments.page or scratch))


if __name__ == "__main__":
    main()
