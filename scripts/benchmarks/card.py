"""Estimates how long a card would take for a sweep of finished waves. It needs Triton, but no card.

    python -m scripts.benchmarks.card TABLE [TABLE ...]

The kernels are compiled for sm_80, and each instruction is traced to the loop that it lies in. How often each
loop turns is counted in a state from the table's posterior. A branch counts as always taken.
"""

import ast
import math
import re
import sys
from collections import Counter
from functools import cache
from pathlib import Path

import numpy as np

import wast_gpu
from scripts.cards import offline
from wast_gpu.compiled.streams import chain_keys
from wast_gpu.models.finished import kernels, sampler
from wast_gpu.models.finished.batched import rules
from wast_gpu.models.finished.batched.engine import TorchEngine
from wast_gpu.models.finished.kernels import lift
from wast_gpu.models.finished.simulate import reaches
from wast_gpu.runs.settings import Settings
from wast_gpu.sampling.hardware import Hardware
from wast_gpu.sampling.settings import SamplerSettings

CLOCK, LAUNCH = 1.41e9, 3e-6  # an A100's cycles per second, and the seconds of a launch
# Assumed cycles for one warp. At best, a scheduler's two warps never stall and every load hits the first
# cache. At worst, each instruction waits for the one before, and each load for the second cache.
CYCLES = {
    "best": {"instructions": 2, "loads": 30, "barriers": 20},
    "worst": {"instructions": 5, "loads": 250, "barriers": 40},
}
SAMPLES = 40  # pairs whose searches are counted
FULL_PASSES = 4  # assumed for the search of `explore`, once it may use every edge


@cache
def loops_of(path):
    """{line: the innermost loop around it}. A loop is named by its function and its number there."""
    found = {}
    for function in ast.parse(Path(path).read_text()).body:
        loops = [node for node in ast.walk(function) if isinstance(node, ast.For | ast.While)]
        loops = [
            loop
            for loop in loops
            if "static_range" not in ast.unparse(getattr(loop, "iter", loop)).split("\n")[0]
        ]
        for number, loop in enumerate(sorted(loops, key=lambda loop: loop.lineno)):
            name = f"{Path(path).stem}.{function.name} {number}"
            found |= dict.fromkeys(range(loop.lineno, loop.end_lineno + 1), name)
    return found


def executed(assembly, turns):
    """What one warp executes. turns: how often each loop turns, each time that it is reached."""
    total, frames, fresh = Counter(), [], True
    for line in assembly.splitlines():
        if source := re.match(r'\s*//## File "([^"]+)", line (\d+)', line):
            frames, fresh = [*([] if fresh else frames), (source[1], int(source[2]))], False
        elif re.match(r"\s*/\*[0-9a-f]{4,}\*/", line) and "NOP" not in line:
            own = [
                (path, number)
                for path, number in frames
                if Path(path).parent == Path(kernels.__file__).parent
            ]
            times, fresh = (
                math.prod(turns[loops_of(path)[number]] for path, number in own if number in loops_of(path)),
                True,
            )
            total.update(instructions=times, loads=times * ("LDG" in line), barriers=times * ("BAR" in line))
    return total


def searches(problem, state, plan, tile):
    """For a lifted pair, the mean of the bursts of a tile's search, and of the traits that are listed."""
    rng, opened, nodes = np.random.default_rng(0), state.opened(), problem.nodes
    edges, fresh = np.flatnonzero(np.isfinite(state.length)), plan.tables[0, 0][tuple(problem.ends)]
    pairs = [
        *rng.choice(edges, SAMPLES // 2),
        *rng.choice(problem.pairs, SAMPLES // 2, p=fresh / fresh.sum()),
    ]
    reach, bursts, listed = reaches(opened, state.source, nodes), [], []
    for pair in pairs:
        (a, b), shut = problem.ends[:, pair], opened & (np.arange(problem.pairs) != pair)
        side = reaches(shut, np.where(reach[:, b], a, b), nodes)
        cut, across = reach[:, a] & opened[:, pair], reach[:, a] != reach[:, b]
        visits = side.sum(1) * (cut | across)  # a search that meets b stops sooner
        longest = np.maximum.reduceat(visits, np.arange(0, problem.traits, tile))
        bursts.append(np.ceil(longest / lift.BURST.value).mean())
        listed.append((across | cut & ~side[:, b]).sum())
    return np.mean(bursts), np.mean(listed)


def loop_turns(problem, state, plan, tile):
    """A loop inside another of the same function has the turns of both."""
    nodes, edges, tiles = problem.nodes, np.isfinite(state.length).sum(), math.ceil(problem.traits / tile)
    (bursts, listed), steps = searches(problem, state, plan, tile), plan.pair_steps + plan.slides
    pair_tiles, moving = math.ceil(problem.pairs / tile), plan.constants[: rules.LOG_SCORE] > 0
    limit, passes = nodes // 3, [edges] * FULL_PASSES
    while (limit := limit + limit // 3 + 1) < edges:
        passes.append(limit)
    return {
        "mixture.kernel 0": tiles,
        "mixture.kernel 1": tiles,
        "mixture.kernel 2": len(problem.kinds),
        "mixture._explore 0": 2,
        "explore.sort_edges 0": pair_tiles,
        "explore.sort_edges 1": math.ceil(edges / tile),
        "explore.sort_edges 2": edges * math.ceil(edges / tile),
        "explore.offer_source 0": nodes,
        "explore.draw_from_pseudo_prior 0": edges,
        "explore.search 0": len(passes),
        "explore.search 1": sum(passes),
        "explore.weigh_search 0": edges,
        "explore.complete 0": edges,
        "walks.walk_all 0": 2 + rules.WALKS * rules.MIXTURE_ROUNDS,
        "walks._log_density 0": tiles,
        "walks._log_density 1": len(problem.kinds),
        "traits.kernel 0": tiles,
        "traits.kernel 1": 1 + len(problem.kinds),
        "traits._draw_component 0": nodes,
        "traits._draw_source 0": nodes,
        "traits._dirichlet 0": 3,
        "edges.kernel 0": nodes,
        "edges.kernel 1": steps,
        "edges.kernel 2": steps + plan.slides,
        "lift.lift 0": tiles,
        "lift.flood 0": bursts,
        "lift.weigh 0": listed / lift.CHUNK.value + 0.5,
        "lift.place 0": tiles,
        "numbers.kernel 0": rules.ROUNDS * moving.sum(),
        "numbers.kernel 1": pair_tiles,
        "numbers._log_traits 0": tiles,
        "numbers._log_graph 0": pair_tiles,
    }


def estimate(path):
    problem = Settings.from_keys({"model": "finished"}).model_of(wast_gpu.read(path)).problem
    warm = sampler.build(problem, SamplerSettings(chains=1, warmup=300), Hardware(), 0)
    warm.advance(warm.warmup)
    engine = TorchEngine(problem, chain_keys(0, 1), "float32", "cpu", "triton")
    engine.load(warm.state())
    engine.tune(warm.tuning)
    with offline.caught() as launches:
        engine.chains.sweep(0)
    total = Counter()
    turns = loop_turns(problem, warm.state()[0], engine.chains.plan, launches[0].keywords["TILE"])
    built = [offline.build(launch, 80) for launch in launches]
    for kernel in built:
        total.update(executed(kernel.assembly, turns))
    share = executed(built[2].assembly, turns)["instructions"] / total["instructions"]
    times = [
        1e3 * (sum(total[name] * cost for name, cost in cycles.items()) / CLOCK + LAUNCH * len(launches))
        for cycles in CYCLES.values()
    ]
    counts = " | ".join(f"{float(f'{count:.2g}'):,.0f}" for count in total.values())
    size, registers = f"{problem.nodes} × {problem.traits:,}", max(kernel.registers for kernel in built)
    return f"| {path} | {size} | {registers} | {counts} | {share:.0%} | {times[0]:.2g} to {times[1]:.2g} |"


if __name__ == "__main__":
    print("| table | nodes × traits | registers | instructions | loads | barriers | in edges | ms |")
    for table in sys.argv[1:]:
        print(estimate(table), flush=True)
