"""The speed, the convergence and the predictions of the sampler of atlas waves.

    python -m scripts.benchmarks.atlas converge --data DATA
    python -m scripts.benchmarks.atlas yardstick --data DATA --yardstick RUN.py
    python -m scripts.benchmarks.atlas hidden --data DATA
    python -m scripts.benchmarks.atlas recover
    python -m scripts.benchmarks.atlas scale

DATA holds NAME/matrix.csv and NAME/nodes.csv for each table. Each command prints lines of JSON. Wall times
mean something only on idle cores.

`converge` makes a default fit for each seed, and looks at it after one minute, after two and at its end, or
until `--settled` of its edges have settled. `yardstick` runs a plain C++ sampler for `--cpu-seconds`,
so that its ESS per CPU second can be set beside that of a look. `hidden` gives the log loss on 5% of the
answers. `recover` fits a simulated atlas of 2,000 places and traits for `--minutes`, and writes all its
results. `scale` times a sweep at three sizes.
"""

import argparse
import json
import resource
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy.special import expit

import wast_gpu
from wast_gpu.data.table import PRESENT, UNKNOWN, Table
from wast_gpu.models.atlas.plan import CYCLE
from wast_gpu.models.atlas.sampler import build
from wast_gpu.models.atlas.simulate import draw_parameters, simulate_traits
from wast_gpu.network.geography import great_circle
from wast_gpu.runs import job
from wast_gpu.runs.publish import posterior_of
from wast_gpu.runs.settings import Settings
from wast_gpu.sampling.hardware import Hardware
from wast_gpu.sampling.settings import SamplerSettings

KEYS = {"model": "atlas", "progress": False, "wandb": "disabled", "device": "cpu"}
TRUTH = {"level": 0.0, "slope": 0.5, "sources": 2.0, "missed": 0.01, "stray": 0.002, "shares": [1 / 3] * 3}
LOOKS = 60, 120  # seconds


def show(**figures):
    print(json.dumps(figures, ensure_ascii=False, default=float), flush=True)


def read(arguments, name):
    return wast_gpu.read(arguments.data / name / "matrix.csv", nodes=arguments.data / name / "nodes.csv")


def problem_of(table):
    return Settings.from_keys(KEYS).model_of(table).problem


def looks(table, seed, arguments):
    """A default fit at each of LOOKS and at its end, with the time that it has taken apart from the looks."""
    settings = Settings.from_keys(KEYS | {"seed": seed, "threads": arguments.threads})
    record, wall = job.new_record(table, settings, job.check(table, settings)[1]), 0.0
    for until in (*LOOKS, 60 * arguments.minutes):
        if record.effort.stopped == "converged":
            break
        began = time.monotonic()
        record, _ = job.sample(record, None, until - wall, table_shown=True)
        wall += time.monotonic() - began
        yield posterior_of([record]), record.effort, round(wall)


def converge(arguments):
    for name in arguments.tables:
        table = read(arguments, name)
        for seed in arguments.seeds:
            for posterior, effort, wall in looks(table, seed, arguments):
                found, draws = posterior.diagnostics, posterior.sample.draws
                show(
                    table=name,
                    seed=seed,
                    wall=wall,
                    cpu=round(effort.cpu_seconds),
                    sweeps=effort.sweeps,
                    converged=found.converged,
                    settled=f"{found.settled.sum()} of {len(found.settled)}",
                    median_ess=round(found.median_ess),
                    min_ess=round(found.min_ess),
                    max_rhat=round(found.max_rhat, 3),
                    ess={symbol: round(ess) for symbol, (_, ess) in found.rates.items()},
                    shares=draws.shares.mean((0, 1)).round(3).tolist(),
                )
                if arguments.settled and found.settled.mean() >= arguments.settled:
                    break


def yardstick(arguments):
    for name in arguments.tables:
        files = [arguments.data / name / file for file in ("matrix.csv", "nodes.csv")]
        for seed in arguments.seeds:
            options = f"--seconds={arguments.cpu_seconds / 4}", f"--seed={seed}"
            found = json.loads(
                subprocess.check_output([sys.executable, arguments.yardstick, *files, *options])
            )
            show(table=name, seed=seed, **{key: value for key, value in found.items() if key != "strength"})


def simulated(nodes, traits, seed):
    """Places at random in a square of 5 degrees, with the table and the parameters behind it."""
    rng = np.random.default_rng(seed)
    latitude, longitude = 5 * rng.random((2, nodes))
    names = tuple(f"n{node}" for node in range(nodes)), tuple(f"t{trait}" for trait in range(traits))
    table = Table(np.ones((traits, nodes), np.uint8), *names, latitude=latitude, longitude=longitude)
    problem = problem_of(table)
    truth = replace(
        draw_parameters(problem, rng, 1)[0],
        length=np.exp(rng.normal(TRUTH["level"] + TRUTH["slope"] * problem.remoteness, problem.spread)),
        **{name: np.array(value) for name, value in TRUTH.items()},
    )
    return replace(table, cells=simulate_traits(problem, truth, rng).cells), truth


def recover(arguments):
    for seed in arguments.seeds:
        table, truth = simulated(2000, 2000, seed)
        keys = KEYS | {"seed": seed, "threads": arguments.threads}
        with TemporaryDirectory() as folder:
            began = time.monotonic()
            sampler = {"max_minutes": arguments.minutes}
            posterior = wast_gpu.fit(table, sampler=sampler, out=Path(folder, "run"), **keys)
        draws, kind = posterior.sample.draws, posterior.problem.kind
        correlation = np.corrcoef(draws.strength(kind).mean((0, 1)), truth.strength(kind))[0, 1]
        show(
            seed=seed,
            wall=round(time.monotonic() - began),
            sweeps=posterior.sample.effort.sweeps,
            megabytes=resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024,
            settled=round(posterior.diagnostics.settled.mean(), 3),
            correlation=round(correlation, 3),
            shares=draws.shares.mean(1).round(3).tolist(),
            missed=draws.missed.mean(1).round(4).tolist(),
            sources=draws.sources.mean(1).round(2).tolist(),
        )


def scale(arguments):
    """One chain each, after a short warm-up. They take turns, so that all meet the same load."""
    sizes = [(200, 2000), (2000, 200), (2000, 2000)]
    settings = SamplerSettings(chains=1, warmup=24)
    samplers = [build(problem_of(simulated(*size, 1)[0]), settings, Hardware(), 1) for size in sizes]
    seconds = np.zeros((4, len(sizes)))
    for turn, index in np.ndindex(seconds.shape):
        began = time.process_time()
        samplers[index].advance(CYCLE)
        seconds[turn, index] = (time.process_time() - began) / CYCLE
    for size, each in zip(sizes, np.median(seconds[1:], 0), strict=True):
        show(nodes=size[0], traits=size[1], ms_per_sweep=round(1000 * each, 1))


def regression(table, cells, ends):
    """(trait, node) each cell's chance of a 1, by a logistic regression on the same trait's other cells.

    Its terms are the logits of the share of ones among the neighbours, among the 4, 12 and 36 nearest places,
    among as many most similar ones, and among all.
    """
    known, ones = (cells != UNKNOWN).astype(float), (cells == PRESENT).astype(float)
    both = ones.T @ ones
    unlike = 1 - both / np.maximum(ones.T @ known + known.T @ ones - both, 1)
    itself = np.eye(len(both))
    beside = np.zeros_like(both)
    beside[ends[0], ends[1]] = beside[ends[1], ends[0]] = 1
    ranks = [
        (far - itself).argsort(0).argsort(0)
        for far in (great_circle(table.latitude, table.longitude), unlike)
    ]
    groups = [beside, 1 - itself, *((rank > 0) & (rank <= most) for rank in ranks for most in (4, 12, 36))]
    terms = [np.log((ones @ group + 0.25) / ((known - ones) @ group + 0.25)) for group in groups]
    terms = np.stack([np.ones_like(ones), *terms], -1)
    x, y, weights = terms[known > 0], ones[known > 0], np.zeros(terms.shape[-1])
    for _ in range(12):
        chance = expit(x @ weights)
        weights += np.linalg.solve((x.T * chance * (1 - chance)) @ x, x.T @ (y - chance))
    return expit(terms @ weights)


def hidden(arguments):
    """An answer is all the cells of one set at one place."""
    for name in arguments.tables:
        table, seed = read(arguments, name), arguments.seeds[0]
        problem, sets = problem_of(table), np.unique(table.descriptions["set"], return_inverse=True)[1]
        hide = np.random.default_rng(seed).random((sets.max() + 1, problem.nodes))[sets] < 0.05
        cells, tested = np.where(hide, UNKNOWN, table.cells).astype(np.uint8), hide & (table.cells != UNKNOWN)
        sampler = build(
            replace(problem, cells=cells), SamplerSettings(), Hardware(threads=arguments.threads), seed
        )
        sampler.advance(sampler.warmup)
        total, states = 0, 400
        for _ in range(states):
            sampler.advance(1)
            state = sampler.state()
            reached = state.reached(problem.nodes)[:, tested]
            total += np.where(reached, 1 - state.missed[:, None], state.stray[:, None]).mean(0)
        chances = {"atlas": total / states, "regression": regression(table, cells, problem.ends)[tested]}
        present = table.cells[tested] == PRESENT
        losses = {key: -np.log(np.where(present, each, 1 - each)).mean() for key, each in chances.items()}
        show(table=name, cells=int(tested.sum()), **{key: round(loss, 4) for key, loss in losses.items()})


def main():
    commands = {each.__name__: each for each in (converge, yardstick, hidden, recover, scale)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("command", choices=commands)
    parser.add_argument("--data", type=Path)
    parser.add_argument("--yardstick", type=Path)
    parser.add_argument("--cpu-seconds", type=float, default=120)
    parser.add_argument("--tables", nargs="+", default=["finnish-kettunen", "tuscany-alt"])
    parser.add_argument("--seeds", nargs="+", type=int, default=[1, 2, 3])
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--minutes", type=float, default=10)
    parser.add_argument("--settled", type=float)
    arguments = parser.parse_args()
    commands[arguments.command](arguments)


if __name__ == "__main__":
    main()
