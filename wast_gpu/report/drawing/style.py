"""Colours and type. The hues are Paul Tol's, which colour-blind readers can tell apart."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.colors import LinearSegmentedColormap, hsv_to_rgb, to_hex, to_rgb, to_rgba_array

from wast_gpu.report.drawing.fonts import LONGEST_LABEL, Fonts, short
from wast_gpu.report.look import GREYS
from wast_gpu.report.look import current as look

INK = "#1d2733"
MUTED = "#5f6b78"
RULE = "#d5dae0"
EDGE = "#27384b"
BLUE = "#4477aa"
WARNING = "#cc3311"
BAND = "#e08a1e"
SEA = "#e6f0f6"
LAND = "#e2d9bc"
# Light enough to carry a dark number, which names the group where the colours are close.
GROUPS = ("#77aadd", "#ee8866", "#eedd88", "#44bb99", "#ffaabb", "#99ddff", "#bbcc33", "#dddddd")
CHAINS = ("#4477aa", "#ee6677", "#228833", "#ccbb44", "#66ccee", "#aa3377", "#999999", "#000000")
BLUES = LinearSegmentedColormap.from_list("blues", ["#f7f9fb", "#b5d1e8", "#5590c4", "#0f3562"])
BROWNS = LinearSegmentedColormap.from_list("browns", ["#fff7dc", "#fec44f", "#d9640f", "#662506"])
LIGHTNESS = np.array([0.3, 0.59, 0.11])  # of red, green and blue

WIDTH = 7.0  # inches: a journal's full text width
DPI = 220


def group_colour(group: int) -> str:
    """The user's colours repeat. After ours come hues a golden angle apart, by turns pale and strong."""
    if own := look().colours:
        return own[group % len(own)]
    if group < len(GROUPS):
        return GROUPS[group]
    turn = group - len(GROUPS)
    red, green, blue = hsv_to_rgb(((0.76 + 0.382 * turn) % 1, (0.35, 0.7, 0.2)[turn % 3], 0.88))
    return to_hex((red, green, blue))


def in_grey() -> bool:
    return look().colours == GREYS


def greyed(colours: Any) -> np.ndarray:
    """(colour, 4) the greys that are as light as these colours, and as opaque."""
    channels = to_rgba_array(colours).copy()
    channels[:, :3] = (channels[:, :3] @ LIGHTNESS).clip(0, 1)[:, None]
    return channels


def printed(colour: str) -> str:
    """The colour, or its grey if the user wants no colours."""
    return to_hex(tuple(greyed(colour)[0])) if in_grey() else colour


def ink_on(colour: str) -> str:
    """The colour for text on this background."""
    return INK if to_rgb(colour) @ LIGHTNESS > 0.45 else "#ffffff"


def label(node: str, longest: int = LONGEST_LABEL) -> str:
    """A node as a figure names it. It is empty if the user wants no names."""
    return short(look().labels.get(node, node), longest)


@contextmanager
def house_style(fonts: Fonts) -> Iterator[None]:
    """Our settings over Matplotlib's defaults, whatever the user's own are, and only for a while."""
    settings = {
        "font.family": list(fonts.families),
        "font.size": 8,
        "text.parse_math": False,  # a name with dollar signs is a name
        "text.hinting": "no_hinting",  # so that a label is as wide at every resolution
        "text.color": INK,
        "pdf.fonttype": 42 if fonts.truetype else 3,  # journals ask for 42, which holds only TrueType
        "svg.fonttype": "none",  # text stays text, which an editor can change
        "svg.hashsalt": "wast",  # the same file every time
        "axes.edgecolor": MUTED,
        "axes.labelcolor": INK,
        "axes.linewidth": 0.6,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.titlesize": 8.5,
        "axes.titlelocation": "left",
        "figure.constrained_layout.hspace": 0.06,
        "figure.constrained_layout.wspace": 0.05,
        "legend.frameon": False,
        "legend.fontsize": 7.5,
        **{f"{axis}tick.{key}": value for axis in "xy" for key, value in _TICKS.items()},
    }
    with matplotlib.style.context(["default", settings]), warnings.catch_warnings():
        # The page says once which characters have no font; Matplotlib would say it for every label.
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
        yield


_TICKS = {"color": MUTED, "labelcolor": INK, "labelsize": 7, "major.width": 0.6, "major.size": 2.5}
