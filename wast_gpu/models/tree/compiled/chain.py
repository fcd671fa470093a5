"""One chain: a tree on each rung of a ladder of heats, which adapts during the warm-up and never afterwards.

A tree on a rung feels the likelihood to the power of the rung's heat. The first rung's is 1, and it gives the
draws. The others cross between modes more easily, and hand their trees down by swaps.
"""

import math
from typing import Any

from wast_gpu.compiled.jit import entry, inline
from wast_gpu.compiled.random import accept, fold
from wast_gpu.models.tree.compiled.layout import ARCHIVE, VALUES, Move
from wast_gpu.models.tree.compiled.lengths import locate
from wast_gpu.models.tree.compiled.sweep import sweep_tree

SHORTEST_STEP, LONGEST_STEP = 1e-4, 3.0
WIDEST_GAP = 0.5  # between the logs of two heats
SETTLED_HEAT = 0.5  # from which a tree is near enough to the posterior for `effort` to learn from it
ACCEPTANCE = 1 / 3  # at which steps and gaps aim


@inline
def _load(tree: Any, parent: Any, reals: Any) -> None:
    branches = len(parent)
    for vertex in range(branches + 1):
        tree.child[vertex, 0] = -1
    for vertex in range(branches):
        tree.parent[vertex], tree.length[vertex] = parent[vertex], reals[vertex]
        tree.child[parent[vertex], int(tree.child[parent[vertex], 0] >= 0)] = vertex
    tree.root, tree.parent[branches], tree.length[branches] = branches, -1, 0.0
    for index in range(VALUES):
        tree.values[index] = reals[branches + index]


@inline
def _save(work: Any, parent: Any, reals: Any) -> None:
    """Writes the tree `now` with every vertex numbered below its parent."""
    tree, nodes, walk, number = work.now, work.nodes, work.walk, work.number
    branches, count = len(parent), 1
    walk[0] = tree.root
    for place in range(nodes - 1):
        number[walk[place]] = branches - place
        for side in range(2):
            child = tree.child[walk[place], side]
            if child >= nodes:
                walk[count], count = child, count + 1
    for vertex in range(branches + 1):
        if vertex != tree.root:
            label = number[vertex] if vertex >= nodes else vertex
            parent[label], reals[label] = number[tree.parent[vertex]], tree.length[vertex]
    for index in range(VALUES):
        reals[branches + index] = tree.values[index]


@inline
def _learn(work: Any, chain: Any, rung: int, sweep: int, gain: float) -> None:
    for move in range(Move.LENGTH.value + 1):
        if work.tries[move, 0]:
            step = chain.step[rung, move] * math.exp(
                gain * (work.tries[move, 1] / work.tries[move, 0] - ACCEPTANCE)
            )
            chain.step[rung, move] = min(max(step, SHORTEST_STEP), LONGEST_STEP)
    # The archive ends up with places from about the last third of the warm-up.
    first = sweep // max(chain.warmup // (3 * ARCHIVE), 1) % ARCHIVE
    for place in range(first, first + 1 if sweep else ARCHIVE):
        locate(work.now, work.nodes, chain.archive[rung, place])


@inline
def _swap(chain: Any, sweep: int, heat: float, gain: float, key: int) -> None:
    """Even and odd pairs of rungs take turns, so a tree that has begun to climb goes on climbing."""
    parent, reals = chain.parent, chain.reals
    for rung in range(len(chain.gap)):
        hotter = heat * math.exp(-chain.gap[rung])
        if rung % 2 == sweep % 2:
            swapped = accept((heat - hotter) * (reals[rung + 1, -1] - reals[rung, -1]), key, rung)
            if swapped:
                for index in range(parent.shape[1]):
                    parent[rung, index], parent[rung + 1, index] = (
                        parent[rung + 1, index],
                        parent[rung, index],
                    )
                for index in range(reals.shape[1]):
                    reals[rung, index], reals[rung + 1, index] = reals[rung + 1, index], reals[rung, index]
            if sweep < chain.warmup:
                gap = chain.gap[rung] * math.exp(gain * (swapped - ACCEPTANCE))
                chain.gap[rung] = min(max(gap, SHORTEST_STEP), WIDEST_GAP)
            else:
                chain.move_counts[Move.SWAP.value, 0] += 1
                chain.move_counts[Move.SWAP.value, 1] += swapped
        heat = hotter


@entry
def run(work: Any, chain: Any, first: int, parents: Any, reals: Any) -> None:
    """Sweeps a chain from sweep `first` on, and writes a draw after each.

    parents: (sweep, branch). reals: (sweep, branch + VALUES + 1) the lengths, the values and the log score.
    """
    for draw in range(len(parents)):
        sweep = first + draw
        key, warming = fold(chain.key, sweep), sweep < chain.warmup
        gain = 0.02 + 0.5 * (1 - sweep / chain.warmup) ** 3 if warming else 0.0
        heat = coldest = chain.first_heat ** (1 - sweep / chain.annealing) if sweep < chain.annealing else 1.0
        for rung in range(len(chain.parent)):
            if rung:
                heat *= math.exp(-chain.gap[rung - 1])
            for move in range(len(work.tries)):
                work.tries[move, 0] = work.tries[move, 1] = 0
            _load(work.new, chain.parent[rung], chain.reals[rung])
            learning = warming and rung == 0 and heat > SETTLED_HEAT
            chain.reals[rung, -1] = sweep_tree(work, chain, rung, heat, learning, fold(key, rung))
            _save(work, chain.parent[rung], chain.reals[rung])
            if warming:
                _learn(work, chain, rung, sweep, gain)
            elif rung == 0:
                for move in range(len(work.tries)):
                    chain.move_counts[move, 0] += work.tries[move, 0]
                    chain.move_counts[move, 1] += work.tries[move, 1]
        _swap(chain, sweep, coldest, gain, fold(key, -1))
        for index in range(parents.shape[1]):
            parents[draw, index] = chain.parent[0, index]
        for index in range(reals.shape[1]):
            reals[draw, index] = chain.reals[0, index]
