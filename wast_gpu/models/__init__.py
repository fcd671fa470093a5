"""One folder for each model, and the registry of their names."""

import sys

from wast_gpu.base import model as base
from wast_gpu.base import priors, problem, recording, redraw, settings

# What a model fills in is in `wast_gpu.base`. Programs may still import it from here.
__all__ = ["base", "priors", "problem", "recording", "redraw", "settings"]
sys.modules.update({f"{__name__}.{name}": globals()[name] for name in __all__})
