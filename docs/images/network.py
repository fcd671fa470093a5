"""Draws network.png from the run of the README's first command.

python docs/images/network.py ANALYSIS/finished
"""

import io
import sys
from pathlib import Path

import numpy as np
from PIL import Image

import wast_gpu
from wast_gpu.data.text import read_csv
from wast_gpu.report.drawing.fonts import choose_fonts
from wast_gpu.report.drawing.paint import Links, key_line, paint
from wast_gpu.report.drawing.style import house_style
from wast_gpu.report.figures.networks import by_strength, lay_out

posterior = wast_gpu.load(sys.argv[1])
truth = np.zeros((len(posterior.nodes),) * 2)
for edge in read_csv(Path(__file__).parents[1] / "examples" / "lake-truth.csv"):
    a, b = (posterior.nodes.index(edge[end]) for end in "ab")
    truth[a, b] = truth[b, a] = np.exp(-float(edge["length"]))

panels = []
with house_style(choose_fonts(posterior.nodes)):
    scene = lay_out(posterior)["network"]
    key = [key_line(f"strength {value}", value, value) for value in (scene.threshold, 0.6, 0.9)]
    links = Links(truth > 0, truth, truth, np.zeros_like(truth, bool))
    figures = {
        "The network that we simulated": paint(scene, links, posterior.groups.membership, key),
        f"Inferred from {posterior.problem.traits} traits": by_strength(posterior, scene),
    }
    for title, figure in figures.items():
        figure.text(0.5, 1, title, size=13, ha="center")
        content = io.BytesIO()
        figure.savefig(content, dpi=150, bbox_inches="tight")
        panels.append(np.asarray(Image.open(content).convert("RGB")))

height = max(len(panel) for panel in panels)
panels = [np.pad(panel, ((0, height - len(panel)), (0, 40), (0, 0)), constant_values=255) for panel in panels]
picture = Image.fromarray(np.hstack(panels)).quantize(
    128, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE
)
picture.save(Path(__file__).with_suffix(".png"), optimize=True)
