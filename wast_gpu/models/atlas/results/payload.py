"""What the page's script needs to draw an atlas."""

import base64
from collections.abc import Iterable
from typing import Any

import numpy as np

from wast_gpu.base.pairs import by_pair
from wast_gpu.data.table import PRESENT, UNKNOWN
from wast_gpu.models.atlas.results import maps
from wast_gpu.models.atlas.results.cells import lines
from wast_gpu.report.drawing import style
from wast_gpu.report.tables import rounded

PAINT = {
    "barrier": maps.BARRIER,
    "beam": maps.BEAM,
    "plain": maps.PLAIN,
    "sea": style.SEA,
    "land": style.LAND,
}


def payload(drawn: maps.Maps) -> dict[str, Any]:
    posterior, cells = drawn.posterior, drawn.cells
    table, found = posterior.table, posterior.divisions

    def flipped(points: np.ndarray) -> np.ndarray:
        """A page's y runs downwards."""
        return (points * [1, -1] + [0, cells.canvas[1]]).round(2)

    def path(parts: Iterable[np.ndarray]) -> str:
        return "".join("M" + " ".join(f"{value:g}" for value in flipped(part).ravel()) for part in parts)

    backdrop = cells.backdrop and {
        "rings": [[path([ring]), land] for ring, land in cells.backdrop.rings],
        "bar": cells.backdrop.bar,
    }
    strokes = {
        name: {"edges": each.edges.tolist(), "widths": each.widths.round(2).tolist()}
        for name, each in (("barriers", drawn.barriers), ("beams", drawn.beams))
    }
    return strokes | {
        "canvas": cells.canvas.round(2).tolist(),
        "backdrop": backdrop,
        "names": list(table.nodes),
        "labels": [style.label(name) for name in table.nodes],
        "namingOrder": drawn.naming_order,
        "points": flipped(cells.points).tolist(),
        "shapes": [path(lines(shape)) for shape in cells.shapes],
        "borders": [path(lines(border)) for border in cells.borders],
        "ends": drawn.ends.T.tolist(),
        "strength": rounded(drawn.strength),
        "division": posterior.division,
        "area": found.area.tolist(),
        "support": [rounded(support) for support in found.support],
        "centres": drawn.centres,
        "doubtful": maps.DOUBTFUL,
        "colours": [style.group_colour(number) for number in range(len(found.area) + 1)],
        "paint": {name: style.printed(colour) for name, colour in PAINT.items()},
        "markers": list(zip(*map(rounded, posterior.area_traits.arrays), strict=True)),
        "traits": list(table.traits),
        "joined": _bytes((100 * by_pair(found.joined)).round()),  # per cent, for each pair
        "present": _bytes(np.packbits(table.cells == PRESENT, bitorder="little")),
        "unknown": _bytes(np.packbits(table.cells == UNKNOWN, bitorder="little")),
    }


def _bytes(values: np.ndarray) -> str:
    return base64.b64encode(values.astype(np.uint8).tobytes()).decode()
