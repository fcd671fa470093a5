"""The trial of the kernels before a fit. They have no variants, so any table tries the fit's machine code."""

from dataclasses import replace

import numpy as np

from wast_gpu.models.atlas.batched.engine import TorchEngine
from wast_gpu.models.atlas.kernels.engine import KernelEngine
from wast_gpu.models.atlas.plan import Plan
from wast_gpu.models.atlas.start import start
from wast_gpu.models.atlas.state import Chains
from wast_gpu.sampling.guard import Found, require_repeatable, require_same

TRAITS = 40  # more than one word
LEGS = 2  # the fewest in which the classes' move makes all its steps


def try_kernels(engine: KernelEngine, chains: Chains) -> None:
    """Raises unless they give plain torch's chain on a few traits, and the same bits twice on all of them."""
    whole = engine.plan
    few = whole.problem.part(whole.order[:: -(-len(whole.order) // TRAITS)])
    plan = Plan.of(few, whole)
    plan = replace(plan, legs=np.full_like(plan.legs, LEGS))
    first, keys = start(plan, 1, np.random.default_rng(0)), engine.keys[:1]
    twins = KernelEngine(plan, keys, str(engine.device)), TorchEngine(plan, keys)
    for twin in twins:
        # One stage of each move will do.
        twin.stages = sorted({move: (stage, move) for stage, move in plan.stages}.values())
    require_same(_sweep(twins[0], first), _sweep(twins[1], first), "float64")
    require_repeatable(lambda: _sweep(engine, chains))


def _sweep(engine: KernelEngine | TorchEngine, chains: Chains) -> Found:
    engine.load(chains)
    draws = engine.run(0, 1)
    return draws.arrays() | engine.read().arrays() | {"move counts": engine.collect().reshape(1, -1)}
