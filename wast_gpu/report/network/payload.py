"""The data that the page's scripts draw from."""

import base64
import zlib
from typing import Any

import numpy as np

from wast_gpu.data.table import UNKNOWN, Table
from wast_gpu.network.posterior import NetworkPosterior
from wast_gpu.network.trait_tables import LISTED
from wast_gpu.report.drawing import style
from wast_gpu.report.drawing.fonts import Fonts, short
from wast_gpu.report.drawing.scene import RADIUS, Scene
from wast_gpu.report.network.edges import unsettled_matrix
from wast_gpu.report.network.sure import Band, sure_edges
from wast_gpu.report.page.listings import forms
from wast_gpu.report.tables import rounded

BLOCK = 256  # traits that are deflated together
# A crossing has a direction only if that is over three times as likely as the other, by more than a CSV's
# digits could hide.
ODDS = 3.0001
# The bits of a byte. What the page says in words is decided here, from figures that have not been rounded.
FORWARD, BACKWARD, PROBABLY = 1, 2, 8


def _scene(scene: Scene, bands: list[Band]) -> dict[str, Any]:
    height = float(scene.canvas[1])

    def flip(points: Any) -> Any:
        """SVG counts from the top."""
        return (np.asarray(points) * [1, -1] + [0, height]).round(1).tolist()

    bent = {
        f"{a} {b}": flip(control)
        for (a, b), control in scene.controls.items()
        if not np.allclose(2 * control, scene.points[a] + scene.points[b])
    }
    drawn = {
        "canvas": scene.canvas.round(1).tolist(),
        "nodes": scene.nodes.tolist(),
        "points": flip(scene.points),
        "labels": scene.labels,
        "anchors": [[*flip((x, y)), side] for x, y, side in scene.anchors()],
        "leaders": flip(scene.leaders()),
        "fontSize": scene.font_size,
        "controls": bent,
        "bands": [flip(band.curves(scene)) for band in bands],
    }
    if (backdrop := scene.backdrop) and scene.places is not None:
        drawn["backdrop"] = {
            "rings": [[flip(ring), land] for ring, land in backdrop.rings],
            "meridians": backdrop.meridians,
            "parallels": [(height - y, text) for y, text in backdrop.parallels],
            "bar": backdrop.bar,
            "moves": flip(np.stack([scene.places, scene.points], 1)),
        }
    return drawn


def _edges(posterior: NetworkPosterior) -> list[tuple[object, ...]]:
    """(a, b, strength, low, high, probability, unsettled, sure) of each pair that may be drawn."""
    edges = posterior.edges.take(posterior.edges["probability"] >= 0.01)
    number = {name: node for node, name in enumerate(posterior.nodes)}
    a, b = (np.array([number[name] for name in edges[end]], int) for end in "ab")
    figures = [edges[heading] for heading in ("strength", "strength_low", "strength_high", "probability")]
    marks = [marked(posterior)[a, b].astype(int) for marked in (unsettled_matrix, sure_edges)]
    return list(zip(*map(rounded, [a, b, *figures, *marks]), strict=True))


def _band(band: Band) -> dict[str, object]:
    names = ("strength", "low", "high", "probability")
    figures = rounded(np.array([getattr(band.tie, name) for name in names]))
    return {"name": band.name} | dict(zip(names, figures, strict=True))


def _percents(shares: np.ndarray) -> np.ndarray:
    return np.rint(100 * np.nan_to_num(shares)).astype(np.uint8)


def _packed(array: np.ndarray) -> str:
    return base64.b64encode(zlib.compress(array.tobytes())).decode()


def _records(posterior: NetworkPosterior, traits: slice, carried: np.ndarray) -> str:
    """A row of bytes per trait, deflated. Plain JSON would be too big to e-mail at thousands of traits.

    For each node: its cell, with PROBABLY if it probably lost the trait; then in percent its chance of being
    the source, of having lost the trait and (where unknown) of having it. For each edge: the percent of
    crossings.csv; then the direction, with PROBABLY if the trait probably crossed.
    """
    histories, cells = posterior.histories, posterior.table.cells[traits]
    forward, backward = histories.crossed[traits].swapaxes(0, 1)
    listed = carried[traits] >= LISTED
    way = FORWARD * (forward > ODDS * backward) + BACKWARD * (backward > ODDS * forward)
    parts = [
        cells + PROBABLY * (histories.lost[traits] > 0.5),
        _percents(histories.source[traits]),
        _percents(histories.lost[traits]),
        _percents(histories.present[traits]) * (cells == UNKNOWN),
        _percents(carried[traits]) * listed,
        (way + PROBABLY * (carried[traits].round(6) >= 0.5)) * listed,
    ]
    return _packed(np.hstack(parts).astype(np.uint8))


def _about(table: Table, trait: int) -> str:
    """A trait's descriptions, less those that its name already gives, as "hand-14" gives "hand"."""
    texts = {heading: column[trait] for heading, column in table.descriptions.items()}
    told = [
        f"{heading}: {text}" for heading, text in texts.items() if not table.traits[trait].startswith(text)
    ]
    return short("; ".join(told), 200)


def _words(table: Table, trait: str) -> dict[int, str]:
    """The trait's word form at each node that has one, by the node's number."""
    found = table.words.get(trait, {})
    return {node: found[name] for node, name in enumerate(table.nodes) if name in found}


def _traits(posterior: NetworkPosterior) -> dict[str, Any]:
    table, histories = posterior.table, posterior.histories
    ages = zip(rounded(histories.age, 2), rounded(histories.age_sd, 2), strict=True)
    carried = histories.carried
    return {
        "names": table.traits,
        "about": [_about(table, trait) for trait in range(len(table.traits))],
        "forms": [forms(table, trait) for trait in table.traits] if table.words else [],
        "words": [_words(table, trait) for trait in table.traits] if table.words else [],
        "shares": _percents(np.stack([histories.wave, histories.inherited, histories.parallel], 1)).tolist(),
        "age": [None if None in age else age for age in ages],
        "unit": "in the unit of the lengths" if table.age is None else "in the unit of your dates",
        "ends": posterior.problem.ends[:, histories.pairs].T.tolist(),
        "block": BLOCK,
        "blocks": [
            _records(posterior, slice(at, at + BLOCK), carried) for at in range(0, len(table.traits), BLOCK)
        ],
    }


def payload(
    posterior: NetworkPosterior, scenes: dict[str, Scene], bands: list[Band], fonts: Fonts
) -> dict[str, Any]:
    groups = posterior.groups
    colours = [style.group_colour(group) for group in range(len(groups.names))]
    return {
        "nodes": list(posterior.nodes),
        "group": groups.membership.tolist(),
        "colours": {
            "groups": [(fill, style.ink_on(fill)) for fill in colours],
            "sea": style.printed(style.SEA),
            "land": style.printed(style.LAND),
            "band": style.printed(style.BAND),
        },
        "font": fonts.families[0],
        "radius": RADIUS,
        "threshold": scenes["network"].threshold,
        "scenes": {name: _scene(scene, bands) for name, scene in scenes.items()},
        "edges": _edges(posterior),
        "bands": [_band(band) for band in bands],
        "reach": _packed(_percents(posterior.reach())),
        "traits": _traits(posterior),
    }
