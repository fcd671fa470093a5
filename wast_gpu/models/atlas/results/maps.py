"""The three maps of an atlas: its areas, its barriers and its strong ties. The page draws the same ones."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.path import Path

from wast_gpu.models.atlas.results.cells import Cells, lay_out, lines
from wast_gpu.models.atlas.results.posterior import AtlasPosterior
from wast_gpu.report import look
from wast_gpu.report.drawing import fonts, style
from wast_gpu.report.drawing.labels import overlaps
from wast_gpu.report.drawing.paint import paint_backdrop

QUARTER = 0.25  # of the edges are drawn as barriers, and as many as strong ties
THINNEST, THICKEST = 0.5, 3.0  # points
BARRIER, BEAM, PLAIN = "#1d2733", "#0f4c92", "#fbfaf5"
DOUBTFUL = 0.7  # a place with less support is drawn pale
TYPE_SIZE, KEY_HEIGHT = 6.5, 22.0
BOLDER = 1.18  # bold type is at most this much wider
NAME_GAP = np.array([-14, -11, 14, 11])  # kept clear round a name, so that the map shows between the names


@dataclass(frozen=True)
class Strokes:
    """Some edges, with the width of each one's line. cut: the strength at which a line is thinnest."""

    edges: np.ndarray
    widths: np.ndarray
    cut: float
    extreme: float

    @classmethod
    def between(cls, strength: np.ndarray, cut: float, extreme: float) -> "Strokes":
        """The edges whose strength lies from `cut` to `extreme`, the thickest last."""
        depth = (strength - cut) / ((extreme - cut) or 1)
        edges = np.flatnonzero((min(cut, extreme) <= strength) & (strength <= max(cut, extreme)))
        edges = edges[np.argsort(depth[edges], kind="stable")]
        return cls(edges, THINNEST + (THICKEST - THINNEST) * depth[edges], cut, extreme)


class Maps:
    def __init__(self, posterior: AtlasPosterior) -> None:
        self.posterior, self.ends = posterior, posterior.problem.ends
        self.strength = posterior.matrix()[*self.ends]

    @cached_property
    def cells(self) -> Cells:
        return lay_out(self.posterior.table, self.ends, self.strength)

    @cached_property
    def barriers(self) -> Strokes:
        """Only the edges with a border count: the others are long ones, round the rim of the survey."""
        strength = np.where(shapely.is_empty(self.cells.borders), np.nan, self.strength)
        drawn = self.strength if np.isnan(strength).all() else strength[~np.isnan(strength)]
        return Strokes.between(strength, float(np.quantile(drawn, QUARTER)), float(drawn.min()))

    @cached_property
    def beams(self) -> Strokes:
        cut = look.current().cut or float(np.quantile(self.strength, 1 - QUARTER))
        return Strokes.between(self.strength, cut, max(float(self.strength.max()), cut + 1e-9))

    @cached_property
    def centres(self) -> list[list[int]]:
        """For each division, the place that stands for each area."""
        found = self.posterior.divisions
        return [
            [found.typical(np.flatnonzero(area == number)) for number in range(area.max() + 1)]
            for area in found.area
        ]

    @cached_property
    def naming_order(self) -> list[int]:
        """Each place is the farthest from those before it, so that the first names are spread evenly."""
        points, order = self.cells.points, list(self.centres[self.posterior.division])
        gap = np.linalg.norm(points[:, None] - points[order], axis=-1).min(1)
        while len(order) < len(points):
            gap[order] = -1
            order.append(int(gap.argmax()))
            gap = np.minimum(gap, np.linalg.norm(points - points[order[-1]], axis=1))
        return order

    def areas(self) -> Figure:
        found, division = self.posterior.divisions, self.posterior.division
        area, sure = found.area[division], found.support[division] >= DOUBTFUL
        axes = self._base([style.group_colour(number) for number in area], np.where(sure, 1, 0.4))
        parting = self.cells.borders[area[self.ends[0]] != area[self.ends[1]]]
        drawn = [line for border in parting for line in lines(border)]
        axes.add_collection(LineCollection(drawn, color=BARRIER, lw=0.8, capstyle="round"))
        numbers = {node: str(number) for number, node in enumerate(self.centres[division], 1)}
        note = f"{area.max() + 1} areas. A pale place is in its area in under {DOUBTFUL:.0%} of the draws."
        return self._finish(axes, [Line2D([], [], ls="none", label=note)], numbers)

    def barrier_map(self) -> Figure:
        return self._strokes(self.barriers, self.cells.borders, BARRIER)

    def tie_map(self) -> Figure:
        return self._strokes(self.beams, shapely.linestrings(self.cells.points[self.ends.T]), BEAM)

    def _strokes(self, strokes: Strokes, shapes: np.ndarray, colour: str) -> Figure:
        axes = self._base([PLAIN], 1.0)
        pieces = [lines(shape) for shape in shapes[strokes.edges]]
        widths = np.repeat(strokes.widths, [len(each) for each in pieces])
        drawn = [line for each in pieces for line in each]
        axes.add_collection(LineCollection(drawn, color=colour, linewidths=widths, capstyle="round"))
        key = [
            Line2D([], [], color=colour, lw=width, label=f"strength {strength:.2f}")
            for width, strength in ((THINNEST, strokes.cut), (THICKEST, strokes.extreme))
        ]
        return self._finish(axes, key, {})

    def _base(self, colours: list[str], opacity: np.ndarray | float) -> Axes:
        cells = self.cells
        width, height = cells.canvas
        figure = Figure(figsize=(width / 72, (height + KEY_HEIGHT) / 72))
        axes = figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(-KEY_HEIGHT, height))
        axes.set_axis_off()
        if cells.backdrop:
            paint_backdrop(axes, cells.backdrop, cells.canvas)
        paths = [
            Path.make_compound_path(*(Path(ring, closed=True) for ring in lines(shape)))
            for shape in cells.shapes
        ]
        # White lies beneath, so that a pale cell does not take the colour of the land.
        for fill, alpha in (("white", 1.0), (colours, opacity)):
            layer = PathCollection(paths, facecolors=fill, edgecolors="#9aa3ad", linewidths=0.2, alpha=alpha)
            axes.add_collection(layer, autolim=False)
        return axes

    def _finish(self, axes: Axes, key: list[Line2D], numbers: dict[int, str]) -> Figure:
        """Names as many places as have room. Those with an area's number come first, in bold."""
        plate = {"boxstyle": "round,pad=0.08,rounding_size=0.3", "fc": "white", "lw": 0, "alpha": 0.75}
        taken = np.empty((0, 4))
        for node in self.naming_order:
            x, y = self.cells.points[node]
            name, number = style.label(self.posterior.nodes[node]), numbers.get(node, "")
            gap = NAME_GAP * (not number) * min(len(self.naming_order) / 200, 1)
            texts = filter(None, (f"{number} {name}".strip(), number))
            for text, bottom in product(texts, (y + 1.5, y - 2.5 - TYPE_SIZE)):
                wide = fonts.widths([text], TYPE_SIZE)[0] * (BOLDER if number else 1)
                left = np.clip(x - wide / 2, 1, self.cells.canvas[0] - wide - 1)
                box = np.array([[left, bottom, left + wide, bottom + TYPE_SIZE + 1]])
                if not overlaps(box + gap, taken).any():
                    taken = np.vstack([taken, box])
                    weight = "bold" if number else "normal"
                    axes.text(left, bottom + 1.8, text, size=TYPE_SIZE, weight=weight, bbox=plate)
                    axes.plot(x, y, "o", ms=1.8, mew=0, color=style.INK)
                    break
        axes.legend(handles=key, loc="lower center", ncols=len(key), borderaxespad=0.3)
        assert isinstance(axes.figure, Figure)
        return axes.figure
