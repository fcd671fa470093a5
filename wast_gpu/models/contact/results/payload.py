"""What the page's script draws and lists."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from wast_gpu.data.table import PRESENT
from wast_gpu.models.contact.results.drawing import Arrow, TreeDrawing
from wast_gpu.models.contact.results.posterior import LISTED_LOAN, Carried, ContactPosterior
from wast_gpu.report.drawing.scene import RADIUS, Scene
from wast_gpu.report.page.listings import forms

LOANS, DONORS = 100, 6  # the most that the panel lists


def _points(points: np.ndarray, canvas: np.ndarray) -> Any:
    """The page counts down from the top."""
    return (points * [1, -1] + [0, canvas[1]]).round(1).tolist()


def _arrows(arrows: Sequence[Arrow], canvas: np.ndarray) -> list[dict[str, Any]]:
    return [
        vars(each) | {"line": _points(each.line, canvas), "head": _points(each.head, canvas)}
        for each in arrows
    ]


def tree_scene(drawing: TreeDrawing) -> dict[str, Any]:
    canvas, tips = drawing.canvas, drawing.points[: len(drawing.labels)]
    places = zip(drawing.labels, _points(tips, canvas), strict=True)
    return {
        "canvas": canvas.round(1).tolist(),
        "fontSize": drawing.font_size,
        "radius": 3,
        "branches": _points(drawing.branches, canvas),
        "shores": [],
        "nodes": [
            {"node": node, "at": [x, y], "label": label, "labelAt": [x + 7, y], "side": -1}
            for node, (label, (x, y)) in enumerate(places)
        ],
        "arrows": _arrows(drawing.arrows, canvas),
    }


def map_scene(scene: Scene, arrows: Sequence[Arrow]) -> dict[str, Any]:
    canvas = scene.canvas
    places = zip(
        scene.nodes.tolist(), _points(scene.points, canvas), scene.labels, scene.anchors(), strict=True
    )
    rings = scene.backdrop.rings if scene.backdrop else []
    return {
        "canvas": canvas.round(1).tolist(),
        "fontSize": scene.font_size,
        "radius": RADIUS,
        "branches": _points(scene.leaders(), canvas),
        "shores": [[_points(ring, canvas), land] for ring, land in rings],
        "nodes": [
            {
                "node": node,
                "at": at,
                "label": label,
                "labelAt": _points(np.array([x, y]), canvas),
                "side": side,
            }
            for node, at, label, (x, y, side) in places
        ],
        "arrows": _arrows(arrows, canvas),
    }


def _loans(posterior: ContactPosterior, chance: np.ndarray, takers: np.ndarray) -> dict[str, Any]:
    """The likeliest of (trait,) chances, each with its word at the first of the takers to have one."""
    table, listed = posterior.table, []
    for trait in np.argsort(-chance, kind="stable")[: min(LOANS, int((chance >= LISTED_LOAN).sum()))]:
        having = np.flatnonzero(takers & (table.cells[trait] == PRESENT))
        word = forms(table, table.traits[trait], table.nodes[having[0]] if len(having) else None)
        listed.append([table.traits[trait], word, round(float(chance[trait]), 4)])
    return {"loans": listed, "more": int((chance >= LISTED_LOAN).sum()) - len(listed)}


def link(posterior: ContactPosterior, each: Carried, sentence: str) -> dict[str, Any]:
    sides = [np.flatnonzero(side).tolist() for side in (each.link.donor, each.link.recipient)]
    return {"sentence": sentence, "sides": sides} | _loans(posterior, each.chance, each.link.recipient)


def nodes(posterior: ContactPosterior, colours: Sequence[str]) -> list[dict[str, Any]]:
    trait, node = np.nonzero(posterior.problem.cells == PRESENT)
    found = []
    for number, name in enumerate(posterior.nodes):
        origins, chance = posterior.origins[:, node == number], np.zeros(posterior.problem.traits)
        chance[trait[node == number]] = origins.sum(0)
        given = origins.sum(1)
        donors = [donor for donor in np.argsort(-given, kind="stable")[:DONORS] if given[donor] >= 0.5]
        found.append(
            {
                "name": name,
                "colour": colours[number],
                "ones": origins.shape[1],
                "borrowed": round(float(given.sum()), 2),
                "donors": [[posterior.names[donor], round(float(given[donor]), 2)] for donor in donors],
            }
            | _loans(posterior, chance, np.arange(len(colours)) == number)
        )
    return found
