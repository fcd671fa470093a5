"""The speed and the convergence of the sampler of finished waves.

    python scripts/benchmarks/finished.py survey --data DATA
    python scripts/benchmarks/finished.py survey --data DATA --tables swiss-romand --seeds 1
    python scripts/benchmarks/finished.py yardstick --data DATA --yardstick RUN.py
    python scripts/benchmarks/finished.py recover
    python scripts/benchmarks/finished.py scale --data DATA
    python scripts/benchmarks/finished.py show

DATA holds NAME/matrix.csv for each table. Each command adds lines to the results file, so the work can be
done in parts, and `show` prints all that the file holds. Wall times mean something only on idle cores.

`survey` makes one default fit of a table for each seed, and looks at it up to three times: when it converges
or its time is up, after ten minutes, and when it has had the CPU seconds that the yardstick gets. A fit's
chains do not depend on where it pauses.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import time
from collections import defaultdict
from itertools import combinations
from pathlib import Path

import numpy as np
from scipy.spatial import Delaunay
from scipy.stats import gmean

import wast_gpu
from wast_gpu.base.pairs import by_pair
from wast_gpu.models.finished.problem import RESISTANCE, Problem
from wast_gpu.models.finished.sampler import build
from wast_gpu.network.prior import default_theta
from wast_gpu.runs import job
from wast_gpu.runs.changes import amend
from wast_gpu.runs.publish import posterior_of
from wast_gpu.runs.settings import Settings
from wast_gpu.sampling.hardware import Hardware
from wast_gpu.sampling.settings import SamplerSettings

CPU_SECONDS = {"torres-banks": 60, "ainu": 60, "looms": 60, "quechua": 240, "japonic": 600, "mixtec": 600}
MINUTES = {"torres-banks": 1 / 3, "ainu": 2, "looms": 2, "quechua": 10, "mixtec": 10, "japonic": 30}
SUMMARY = ("converged", "settled", "judged", "max_rhat", "min_ess", "median_ess", "chain_correlation")
SUMMARY += ("sweeps", "cpu_seconds", "wall_seconds")
LONG = ("strength", "error")  # kept in the results file, and not printed
TURNS = 20
SHARES = (0.2, 0.5, 0.3)


def path_of(arguments, name):
    return arguments.data / name / "matrix.csv"


def sampler_of(cells, seed, chains=4, threads=1, warmup=None):
    problem = Problem(cells, np.zeros(len(cells), int), theta=default_theta(cells.shape[1]))
    return build(problem, SamplerSettings(chains=chains, warmup=warmup), Hardware(threads=threads), seed)


class Fit:
    """A default fit that can be paused and looked at. It writes nothing."""

    def __init__(self, table, seed, threads):
        keys = {"model.name": "finished", "seed": seed, "threads": threads, "device": "cpu"}
        settings = Settings.from_keys(keys | {"progress": False, "wandb.mode": "disabled"})
        self.record = job.new_record(table, settings, job.check(table, settings)[1])

    def go(self, seconds, past_convergence=False):
        bar = self.record.settings.sampler.min_ess
        record = amend(self.record, {"sampler.min_ess": 1e12 if past_convergence else bar})
        self.record = amend(job.sample(record, None, seconds, table_shown=True)[0], {"sampler.min_ess": bar})
        self.posterior = posterior_of([self.record])
        summary = self.posterior._summary  # without the check of fit, which takes time
        return {key: summary[key] for key in SUMMARY}


def survey_once(arguments, name, seed):
    """Yields lines of the kinds "converge", "settle" and "efficiency", each with the fit as it then stood."""
    fit, threads = Fit(wast_gpu.read(path_of(arguments, name)), seed, arguments.threads), arguments.threads
    due = {"converge": 60 * MINUTES.get(name, 10)}
    due |= {"settle": 600} if due["converge"] > 600 else {}
    due |= {"efficiency": CPU_SECONDS[name]} if name in CPU_SECONDS else {}
    while due:
        effort = fit.record.effort
        left = {kind: limit * arguments.share - effort.wall_seconds for kind, limit in due.items()}
        if "efficiency" in due:
            left["efficiency"] = (due["efficiency"] * arguments.share - effort.cpu_seconds) / threads - 0.3
        converged = effort.stopped == "converged"
        ready = [kind for kind in due if left[kind] <= 0 or (converged and kind != "efficiency")]
        if not ready:
            figures = fit.go(min(left.values()), past_convergence="converge" not in due)
        for kind in ready:
            del due[kind]
            yield {"kind": kind, "table": name, "seed": seed, **figures}, fit.posterior


def survey(arguments):
    """A converged line keeps its strengths and their errors, so that `show` can compare the seeds."""
    for name in arguments.tables or MINUTES:
        for seed in arguments.seeds:
            for line, posterior in survey_once(arguments, name, seed):
                for key in ("strength", "error") * (line["kind"] == "converge"):
                    line[key] = by_pair(posterior.matrix(key)).round(5).tolist()
                yield line


def yardstick(arguments):
    for name in arguments.tables or CPU_SECONDS:
        for seed in arguments.seeds:
            seconds = CPU_SECONDS.get(name, 600) * arguments.share / 4
            options = path_of(arguments, name), "--finished", "--seed", str(seed), "--seconds", str(seconds)
            found = json.loads(subprocess.check_output([sys.executable, arguments.yardstick, *options]))
            yield {"table": name, "seed": seed} | {key: found[key] for key in SUMMARY if key in found}


def planar_table(nodes, traits, seed):
    """Waves on a Delaunay graph of random places, and the (pair,) true strengths."""
    rng, length = np.random.default_rng(seed), np.full((nodes, nodes), np.inf)
    for triangle in Delaunay(rng.random((nodes, 2))).simplices:
        for a, b in combinations(triangle, 2):
            length[a, b] = length[b, a] = 0.1 + rng.exponential(2.0)
    triples = [(f"n{a:03}", f"n{b:03}", length[a, b]) for a, b in np.argwhere(np.triu(np.isfinite(length)))]
    options = {"classes": SHARES, "missed": 0.02, "stray": 0.002, "nodes": [f"n{a:03}" for a in range(nodes)]}
    table = wast_gpu.simulate(triples, traits, model="finished", seed=seed, **options)
    return table, np.exp(-by_pair(length)[:, None] * RESISTANCE) @ SHARES


def recover(arguments):
    for seed in arguments.seeds:
        table, truth = planar_table(200, 2000, seed)
        sampler = {"max_minutes": 10 * arguments.share}
        options = {"seed": seed, "threads": arguments.threads, "progress": False, "wandb": "disabled"}
        posterior = wast_gpu.fit(table, model="finished", sampler=sampler, out=arguments.out, **options)
        line = {"seed": seed} | {key: posterior._summary[key] for key in SUMMARY}
        line["correlation"] = np.corrcoef(truth, by_pair(posterior.matrix("strength")))[0, 1]
        yield line | {"peak_megabytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024}


def sweep_seconds(samplers, clock, sweeps):
    """The best of many turns for each, since whatever else the machine does can only add time."""
    turns = np.empty((TURNS, len(samplers)))
    for turn, index in np.ndindex(turns.shape):
        start = clock()
        samplers[index].advance(sweeps)
        turns[turn, index] = (clock() - start) / sweeps
    return turns.min(0)


def scale(arguments):
    table = wast_gpu.read(path_of(arguments, "swiss-romand")).cells
    warmup, sweeps = int(200 * arguments.share), int(20 * arguments.share) + 1
    samplers = [sampler_of(table[: len(table) // 10 * 10 : step], 1, 1, 1, warmup) for step in (10, 1)]
    for sampler in samplers:
        sampler.advance(warmup)
    few, many = sweep_seconds(samplers, time.process_time, sweeps)
    yield {"change": "ten times the traits", "before": few, "after": many, "ratio": many / few}
    warmed = samplers[1].state()
    for chains in (4, 1):
        settings, states = SamplerSettings(warmup=0), warmed[np.zeros(chains, int)]
        pair = [build(samplers[1].problem, settings, Hardware(threads=count), 1, states) for count in (1, 2)]
        one, two = sweep_seconds(pair, time.perf_counter, sweeps)
        yield {"change": f"two threads, {chains} chains", "before": one, "after": two, "ratio": one / two}


def spread(values):
    return f"{gmean(values):.1f} ({min(values):.1f} to {max(values):.1f})"


def show_ratios(ours, theirs):
    """ESS per CPU second over the yardstick's, seed by seed."""
    theirs = {(line["table"], line["seed"]): line for line in theirs}
    for key in ("median_ess", "min_ess"):
        ratios = defaultdict(list)
        for line in ours:
            if other := theirs.get((line["table"], line["seed"])):
                ratio = line[key] / line["cpu_seconds"] / (other[key] / other["cpu_seconds"])
                ratios[line["table"]].append(ratio)
        for name, values in ratios.items():
            print(f"{key} over the yardstick's, {name}: {spread(values)}")
        if ratios:
            print(f"{key}, over {len(ratios)} tables: {spread(list(map(gmean, ratios.values())))}")


def show_agreement(lines):
    """The differences between two seeds' strengths of 0.1 or more, in their stated errors."""
    gaps = defaultdict(list)
    for one, other in combinations(lines, 2):
        if one["table"] == other["table"]:
            strengths = np.array([one["strength"], other["strength"]])
            judged = strengths.max(0) >= 0.1
            error = np.hypot(one["error"], other["error"])
            gaps[one["table"]].extend(np.ptp(strengths, axis=0)[judged] / error[judged])
    for name, values in gaps.items():
        values = np.array(values)
        print(
            f"gaps between seeds, {name}: root mean square {np.sqrt(np.mean(values**2)):.2f}, "
            f"largest {values.max():.1f}, {(values > 2).sum()} of {len(values)} above 2"
        )


def show(path):
    lines = defaultdict(list)
    for line in map(json.loads, path.read_text("utf-8").splitlines()):
        lines[line.pop("kind")].append(line)
    for kind, own in lines.items():
        columns = list(dict.fromkeys(key for line in own for key in line if key not in LONG))
        print(f"\n{kind}\n\n|", " | ".join(columns), "|\n" + "|---" * len(columns) + "|")
        for line in own:
            cells = [line.get(key) for key in columns]
            print("|", " | ".join(f"{x:.4g}" if isinstance(x, float) else str(x) for x in cells), "|")
    print()
    show_ratios(lines["efficiency"], lines["yardstick"])
    show_agreement(lines["converge"])


def main():
    commands = {command.__name__: command for command in (survey, yardstick, recover, scale)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("command", choices=[*commands, "show"])
    parser.add_argument("--data", type=Path, default=os.environ.get("WAST_DATA_DIR"))
    parser.add_argument("--yardstick", help="the script that runs the C++ sampler")
    parser.add_argument("--tables", nargs="+")
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3])
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--share", type=float, default=1.0, help="of the usual time, for a shorter trial")
    parser.add_argument("--out", help="a folder, if `recover` is to write its results and its page too")
    parser.add_argument("--results", type=Path, default=Path("finished-results.jsonl"))
    arguments = parser.parse_args()
    if arguments.command == "show":
        return show(arguments.results)
    if arguments.command != "recover" and arguments.data is None:
        parser.error("give --data, or set WAST_DATA_DIR")
    for line in commands[arguments.command](arguments):
        line = {"kind": arguments.command, **line, "load": os.getloadavg()[0]}
        print({key: value for key, value in line.items() if key not in LONG}, flush=True)
        with arguments.results.open("a", encoding="utf-8") as results:
            print(json.dumps(line, default=float), file=results)


if __name__ == "__main__":
    main()
