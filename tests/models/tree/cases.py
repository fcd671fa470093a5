"""Small problems, and tables simulated from their priors."""

import json
from dataclasses import replace
from importlib.resources import files

import numpy as np

from wast_gpu.base.recording import Recording
from wast_gpu.models.tree.prior import draw_prior
from wast_gpu.models.tree.problem import Problem
from wast_gpu.models.tree.simulate import simulate_traits

REFERENCE = json.loads((files("wast_gpu") / "reference/tree.json").read_text())


def cells_of(rows):
    return np.array([["01?LN".index(cell) for cell in row] for row in rows], np.uint8)


def blank(nodes, traits, **settings):
    return Problem(np.zeros((traits, nodes), np.uint8), **settings)


def cases(nodes, traits):
    """The rule's case has unknown cells too."""
    return {
        "default": blank(nodes, traits),
        "rule": blank(nodes, traits, recording=Recording(2, all_ones=False)),
        "no noise": blank(nodes, traits, missed=0.0, stray=0.0, parallel=0.0, classes=False),
    }


def from_prior(case, rng):
    """A tree from the prior, and the problem of a table simulated on it. So the tree is a posterior draw."""
    tree, unknown = draw_prior(case, rng, 1)[0], np.zeros(case.cells.shape, bool)
    if case.recording.active:
        unknown[np.arange(0, case.traits, 2), rng.integers(case.nodes, size=(case.traits + 1) // 2)] = True
    return tree, replace(case, cells=simulate_traits(tree, unknown, case.recording, rng).cells)
