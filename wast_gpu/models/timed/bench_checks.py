"""Whether a back end gives the right answers on this machine, which comes before timing it."""

import json
from dataclasses import replace
from importlib.resources import files
from typing import NamedTuple

import numpy as np

from wast_gpu.base.pairs import by_pair
from wast_gpu.compiled.streams import chain_keys
from wast_gpu.data.table import ABSENT, SYMBOLS
from wast_gpu.models.timed.problem import Problem
from wast_gpu.models.timed.samplers.build import make_engine
from wast_gpu.models.timed.state import State
from wast_gpu.sampling.bench import TOLERANCE
from wast_gpu.sampling.hardware import Hardware

NEGLIGIBLE = 1e-30  # float32 need not tell scores apart by less than this


class Stars(NamedTuple):
    """The reference cases, each as a star around its source, padded with nodes that nothing reaches."""

    cells: np.ndarray  # (case, node)
    length: np.ndarray  # (case, pair)
    source: np.ndarray
    nu: np.ndarray
    horizon: np.ndarray
    score: np.ndarray


def reference() -> Stars:
    cases = json.loads(files("wast_gpu").joinpath("reference/score.json").read_text())
    nodes, stars = max(len(case["row"]) for case in cases), []
    for case in cases:
        cells, arrival = np.full(nodes, ABSENT, np.uint8), np.full(nodes, np.inf)
        cells[: len(case["row"])] = [SYMBOLS.index(cell) for cell in case["row"]]
        arrival[: len(case["row"])] = np.array(case["arrival"], float)
        square, source = np.full((nodes, nodes), np.inf), arrival.argmin()
        square[source] = square[:, source] = arrival
        length = by_pair(square)
        stars.append(
            (cells, length, source, float(case["nu"]), float(case["horizon"]), case["I"] / case["K"])
        )
    return Stars(*map(np.array, zip(*stars, strict=True)))


def _scores(stars: Stars, hardware: Hardware, precision: str) -> np.ndarray:
    if hardware.backend == "numba":
        from wast_gpu.models.timed.kernels.compiled.api import score

        return np.concatenate(
            [
                score(cells[None], length, np.isfinite(length)[None], source, nu, horizon, None, precision)[0]
                for cells, length, source, nu, horizon, _ in zip(*stars, strict=True)
            ]
        )

    import torch

    from wast_gpu.models.timed.kernels import torch_pass, triton_score

    cells, length, source, nu, horizon = (torch.tensor(x).to(hardware.device) for x in stars[:-1])
    kernel = triton_score.score if hardware.backend == "triton" else torch_pass.score
    opened, length = length.isfinite()[:, None, None], length.to(getattr(torch, precision))
    found = kernel(cells[:, None], length, opened, source[:, None, None], nu[:, None], horizon[:, None])
    return found.flatten().cpu().numpy()


def score_error(hardware: Hardware, precision: str) -> float:
    """The worst relative error in the reference scores."""
    stars = reference()
    least = NEGLIGIBLE / TOLERANCE[precision] if precision == "float32" else np.finfo(float).tiny
    return float(
        (np.abs(_scores(stars, hardware, precision) - stars.score) / np.maximum(stars.score, least)).max()
    )


def same_chain(problem: Problem, hardware: Hardware, state: State) -> bool:
    """Whether three sweeps from these states give what they give in plain torch on the CPU, in float64."""
    draws = []
    for where in (hardware, Hardware("cpu", "torch", hardware.threads)):
        engine = make_engine(problem, replace(where, precision="float64"), chain_keys(0, len(state.length)))
        engine.load(state)
        draws.append(engine.run(0, 3).arrays())
    return all(np.allclose(draws[0][name], values, rtol=1e-7) for name, values in draws[1].items())
