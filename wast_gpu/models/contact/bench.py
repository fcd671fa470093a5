"""`wast bench` for a tree with contact."""

from typing import Any

import numpy as np

from wast_gpu.models.contact.likelihood import Likelihood
from wast_gpu.sampling.hardware import Hardware
from wast_gpu.stats.speed import SamplerBench


class Bench(SamplerBench):
    model: Any  # a Contact

    def errors(self, hardware: Hardware) -> dict[str, float]:
        """Between the compiled pass and torch on that device, under a draw from the prior."""
        draw = self.model.prior_draws(np.random.default_rng(self.seed), 1)[0]
        expected = Likelihood(self.problem, draw, hardware.device).log_rows(self.problem.cells).cpu().numpy()
        return {"float64": float(np.abs(np.expm1(self.model.log_rows(draw) - expected)).max())}
