"""Draws barriers.png and contacts.png from the runs of the README's second and third commands.

python docs/images/examples.py ATLAS_RUN CONTACT_RUN
"""

import sys
from pathlib import Path

from PIL import Image

for run, name in zip(sys.argv[1:], ("barriers.png", "contacts.png"), strict=True):
    picture = Image.open(Path(run) / "figures" / name).convert("RGB")
    picture.thumbnail((1040, 1040), Image.Resampling.LANCZOS)
    picture = picture.quantize(64, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    picture.save(Path(__file__).with_name(name), optimize=True)
