"""The probability of rows under many draws, as one batch on a torch device."""

import numpy as np
import torch

from wast_gpu.models.finished.estimate import twin
from wast_gpu.models.finished.estimate.rows import log_whole_probability
from wast_gpu.models.finished.problem import RESISTANCE, Problem
from wast_gpu.models.finished.state import Parameters
from wast_gpu.sampling import cards
from wast_gpu.sampling.hardware import Hardware
from wast_gpu.sampling.torch_device import working_on

HOST_BYTES = 256 << 20
COPIES = 5  # of a particle's (node, node) links that may be held at once


def log_row_probabilities(
    problem: Problem,
    draws: Parameters,
    traits: np.ndarray,
    particles: np.ndarray,
    rng: np.random.Generator,
    hardware: Hardware,
) -> np.ndarray:
    """(draw, row) as `rows.log_row_probability` gives for each of (draw,) draws.

    A batch that would take over half of a card's free memory is cut into pieces, which changes no result.
    """
    count, repeated = draws.shape[0], np.repeat(traits, particles)
    which, rows = np.repeat(np.arange(count), len(repeated)), np.tile(repeated, count)
    room = HOST_BYTES if hardware.device == "cpu" else cards.free_bytes(hardware.device) // 2
    size, found = max(room // (8 * COPIES * len(RESISTANCE) * problem.nodes**2), 1), []
    with working_on(torch.device(hardware.device), hardware.threads):
        for start in range(0, len(rows), size):
            own, piece = which[start : start + size], rows[start : start + size]
            used = draws[own[0] : own[-1] + 1]
            found.append(twin.log_wave_probability(problem, used, own - own[0], piece, rng, hardware.device))
    firsts = np.cumsum(particles) - particles
    waves = np.logaddexp.reduceat(np.concatenate(found).reshape(count, -1), firsts, 1) - np.log(particles)
    return np.array(
        [log_whole_probability(problem, draws[draw], traits, waves[draw], rng) for draw in range(count)]
    )
