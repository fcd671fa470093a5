"""Small problems, and the reference file's."""

import json
from dataclasses import replace
from importlib.resources import files

import numpy as np
from scipy.special import logit

from wast_gpu.data.table import SYMBOLS
from wast_gpu.models.contact.prior import draw_prior
from wast_gpu.models.contact.problem import Problem
from wast_gpu.models.contact.simulate import simulate_traits
from wast_gpu.models.contact.state import in_slots

REFERENCE = json.loads((files("wast_gpu") / "reference/contact.json").read_text())
# ((A, B, C), (D, E), F), with a polytomy at the root and one below it.
BUSHY = np.array([6, 6, 6, 7, 7, 8, 8, 8])


def cells_of(rows):
    return np.array([[SYMBOLS.index(cell) for cell in row] for row in rows], np.uint8)


def pair_of(name, vertices):
    donor, recipient = map(vertices.index, name.split(">"))
    return donor * len(vertices) + recipient


def reference_draw(rows, contacts=True):
    """The problem and the draw of the reference's likelihood."""
    given, vertices = REFERENCE["likelihood"], ["A", "B", "C", "D", "E", "AB", "ABC", "DE", "ABCDE"]
    problem = Problem(cells_of(rows), np.array([5, 5, 6, 7, 7, 6, 8, 8]))
    weights = np.zeros(problem.allowed.shape)
    for name, weight in given["contacts"].items():
        weights.flat[pair_of(name, vertices)] = weight * contacts
    pair, weight = in_slots(weights, problem.slots)
    draw = replace(
        draw_prior(problem, np.random.default_rng(0)),
        length=np.array([0.1, 0.3, 0.25, 0.05, 0.4, 0.15, 0.2, 0.35]),
        gain=logit([given["gains"][vertex] for vertex in vertices]),
        pair=pair,
        weight=weight,
        **{name: np.array(given[name], float) for name in ("class_shares", "missed", "marginal", "repeat")},
    )
    return problem, draw


def simulated(rng, traits, parent=BUSHY, unknown=0.0, **fields):
    """A draw from the prior, and the problem of a table that is simulated from it."""
    problem = Problem(np.ones((traits, parent.min()), np.uint8), parent, **fields)
    hidden = rng.random(problem.cells.shape) < unknown
    hidden[:, :4] = False
    draw = draw_prior(problem, rng)
    return replace(problem, cells=simulate_traits(problem, draw, hidden, problem.recording, rng).cells), draw
