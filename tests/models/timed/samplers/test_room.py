"""The room for the rows that a recording rule rejects: it grows, and a run says when it can grow no more."""

import numpy as np
import pytest

from tests.models.timed.cases import problem_of
from tests.models.timed.samplers.test_twins import assert_same
from wast_gpu.base.recording import Recording
from wast_gpu.compiled.streams import chain_keys
from wast_gpu.models.timed.samplers.batched.engine import TorchEngine
from wast_gpu.models.timed.samplers.build import build
from wast_gpu.models.timed.samplers.compiled import engine as compiled
from wast_gpu.models.timed.samplers.latent import CROWDED
from wast_gpu.models.timed.samplers.start import start
from wast_gpu.sampling.hardware import Hardware
from wast_gpu.sampling.settings import SamplerSettings

ENGINES = [compiled.CompiledEngine, TorchEngine]


def strict(mu):
    """Only a trait that is everywhere is recorded, which a great μ makes rare."""
    options = {"mu": mu, "nu": 0.01, "horizon": 5.0, "inherited": 0, "parallel": 0}
    return problem_of(np.ones((16, 4)), recording=Recording(4), **options)


def in_a_row(problem):
    """A state with edges of length 1 from each node to the next."""
    state = start(problem, 1, np.random.default_rng(0))
    state.length[:] = np.where(np.diff(problem.ends, axis=0) == 1, 1, np.inf)
    state.pattern[:] = np.packbits(np.isfinite(state.length), bitorder="little")
    return state


def swept(engine, problem, sweeps=1):
    """The engine after some sweeps, and the names of what they changed."""
    state, engine = in_a_row(problem), engine(problem, chain_keys(0, 1), "float32")
    engine.load(state)
    engine.run(0, sweeps)
    after = engine.state().arrays()
    return engine, {
        name for name, values in state.arrays().items() if not np.array_equal(after[name], values)
    }


@pytest.mark.parametrize("engine", ENGINES)
def test_the_graph_moves_when_the_rejected_rows_outgrow_their_first_room(engine):
    """Some 85 rows are rejected for each in the table, and the first room holds 32."""
    engine, changed = swept(engine, strict(1.25), 2)
    assert "length" in changed and engine.collect().room.tolist() == [[2, 2]]


def test_growing_does_not_change_the_compiled_chain(monkeypatch):
    grown, _ = swept(compiled.CompiledEngine, strict(1.25), 5)
    assert len(grown.chains[0].fit.score) > 1000
    monkeypatch.setattr(compiled, "UNRECORDED_ROOM", (256, 256))
    roomy, _ = swept(compiled.CompiledEngine, strict(1.25), 5)
    assert_same(grown.state().arrays(), roomy.state().arrays(), rtol=0)
    assert_same(grown.collect().arrays(), roomy.collect().arrays(), rtol=0)


@pytest.mark.parametrize("engine", ENGINES)
def test_without_room_only_the_traits_move_and_that_is_counted(engine):
    engine, changed = swept(engine, strict(6.0), 2)
    assert changed == {"source"} and engine.collect().room.tolist() == [[2, 0]]


@pytest.mark.parametrize("mu", [0.1, 6.0])
def test_a_graph_that_stands_still_is_said_once(mu, caplog):
    sampler = build(strict(mu), SamplerSettings(chains=1, warmup=0, bridges=False), Hardware(), 0)
    sampler.engine.load(in_a_row(sampler.problem))
    sampler.advance(CROWDED)
    sampler.advance(1)
    assert sampler.acceptance()["room"] == (mu < 1)
    assert ["data.min_present=4" in said and "stand still" in said for said in caplog.messages] == [True] * (
        mu > 1
    )
