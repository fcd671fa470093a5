from typing import Any

from wast_gpu.models.registry import MODELS, model_class
from wast_gpu.stats import diagnostics
from wast_gpu.stats.diagnostics import Diagnostics


def diagnose(draws: Any, problem: Any) -> Diagnostics:
    cls = next(cls for cls in map(model_class, MODELS) if isinstance(draws, cls.Draws))
    return diagnostics.diagnose(draws, cls(problem))
