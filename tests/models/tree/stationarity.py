"""A tree from the prior is a draw from the posterior of a table simulated on it, and a move must keep it so.

Run as a module, this breaks every Hastings ratio before anything is compiled, and prints each move's drift.
"""

import json

import numpy as np

from tests.models.tree.cases import cases, from_prior
from wast_gpu.compiled.jit import inner
from wast_gpu.models.tree import schedule
from wast_gpu.models.tree.compiled import sweep
from wast_gpu.models.tree.compiled.layout import Move
from wast_gpu.models.tree.sampler import TreeSampler
from wast_gpu.models.tree.state import Draws, children

LIMIT = 4.5  # standard errors. Among a thousand statistics, chance passes it in one run of 150
TURNS = 60
CASES = cases(6, 5)


def plans(case):
    """Each scheduled move alone, and then the whole of a sweep. All are equally long."""
    whole = schedule.plan(case)
    alone = {Move(move).name: [move, move, Move.ONWARD] * TURNS for move in whole if move != Move.ONWARD}
    padded = alone | {"all": list(whole)}
    return {name: plan + [Move.ONWARD] * (3 * TURNS - len(plan)) for name, plan in padded.items()}


def statistics(trees):
    """(tree, statistic) none depends on how the inner vertices are numbered."""
    nodes, each = trees.nodes, np.arange(len(trees.parent))
    size, depth = np.zeros((2, len(each), 2 * nodes - 1))
    size[:, :nodes] = 1
    for vertex, above in enumerate(trees.parent.T):
        size[each, above] += size[:, vertex]
    for vertex in reversed(range(2 * nodes - 2)):
        depth[:, vertex] = depth[each, trees.parent[:, vertex]] + trees.length[:, vertex]
    pairs, logs = children(trees.parent), np.log(trees.length)
    return np.column_stack(
        [
            *(np.log(trees.stem), trees.missed, trees.stray, trees.parallel),
            np.log(trees.class_shares + 1e-12),
            *(logs[:, :nodes].mean(-1), logs[:, nodes:].mean(-1), logs.std(-1), logs[:, 0]),
            np.take_along_axis(logs, pairs[:, -1], -1).mean(-1),
            np.take_along_axis(size, pairs[:, -1], -1).min(-1),
            *((size == 2).sum(-1), size.sum(-1), depth[:, :nodes].mean(-1), depth[:, 0]),
            *(trees.parent[:, 0] == trees.parent[:, 1], trees.log_score),
        ]
    )


def drift(case, count, spoil=lambda problem: problem):
    """For each plan: the largest change of a mean, in standard errors, and the share of trees that moved."""
    rng, named = np.random.default_rng(0), plans(case)
    named["nothing"] = [Move.ONWARD] * 3 * TURNS
    after = {name: [] for name in named}
    for seed in range(count):
        tree, problem = from_prior(case, rng)
        sampler = TreeSampler(spoil(problem), 1, 0, seed, start=tree[None], plan=named["all"])
        chain = sampler.ladders[0]
        parent, reals = chain.parent.copy(), chain.reals.copy()
        free = np.r_[1, np.full(3, bool(case.inferred_noise)), np.full(2, case.classes), 1, 1]
        chain.archive = rng.normal(size=chain.archive.shape) * free
        chain.promise = np.where(rng.random(chain.promise.shape) < 0.02, 1.0, 0.0)
        for name, plan in named.items():
            chain.parent, chain.reals, chain.plan = parent, reals, plan
            after[name].append(sampler.advance(1)[0])
    figures = {name: statistics(Draws.concatenate(trees)) for name, trees in after.items()}
    before, found = figures.pop("nothing"), {}
    for name, values in figures.items():
        change = (values - before).round(9)
        errors = change.mean(0) / np.maximum(change.std(0), 1e-9) * np.sqrt(count)
        found[name] = float(np.abs(errors).max()), float(change.any(-1).mean())
    return found


def _break_ratios():
    shift, rotate, nudge = sweep.shift, sweep.rotate_classes, sweep.nudge
    regraft, guided, root, leap = sweep.regraft, sweep.guided_regraft, sweep.move_root, sweep.leap_root
    sweep.shift = inner(lambda tree, nodes, by: 0.5 * shift(tree, nodes, by))
    sweep.rotate_classes = inner(lambda tree, nodes, key: 0.5 * rotate(tree, nodes, key))
    sweep.nudge = inner(lambda tree, vertex, key, step: 0.5 * nudge(tree, vertex, key, step))
    sweep.regraft = inner(lambda tree, nodes, vertex, key: 0.5 * regraft(tree, nodes, vertex, key))
    sweep.guided_regraft = inner(lambda *arguments: 0.5 * guided(*arguments))
    sweep.move_root = inner(lambda tree, nodes, vertex, key: 0.5 * root(tree, nodes, vertex, key))
    sweep.leap_root = inner(lambda tree, key: 0.5 * leap(tree, key))


if __name__ == "__main__":
    _break_ratios()
    print(json.dumps(drift(CASES["default"], 2000)))
