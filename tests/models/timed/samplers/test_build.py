import numpy as np
import pytest

from tests.models.timed.cases import cells_of, problem_of
from wast_gpu.base.recording import Recording
from wast_gpu.errors import InputError
from wast_gpu.models.timed.samplers.batched.engine import TorchEngine
from wast_gpu.models.timed.samplers.build import build, memory
from wast_gpu.models.timed.samplers.paper import PaperSampler
from wast_gpu.sampling.hardware import choose
from wast_gpu.sampling.settings import SamplerSettings

CELLS = cells_of(["1100", "0110", "1L1N", "0?11"])


def sampler_for(backend="auto", precision="auto", recording=None, **settings):
    settings = SamplerSettings(chains=2, **settings)
    hardware = choose("cpu", backend, 1, precision, settings.name)
    return build(problem_of(CELLS, recording=recording or Recording()), settings, hardware, 0)


@pytest.mark.parametrize("temperatures", [1, 2])
def test_both_back_ends_give_the_same_draws_through_warm_up(temperatures):
    batched, compiled = (
        sampler_for(backend, "float64", warmup=6, bridges=False, temperatures=temperatures)
        for backend in ("torch", "numba")
    )
    assert isinstance(batched.engine, TorchEngine)
    np.testing.assert_allclose(batched.advance(9).length, compiled.advance(9).length, rtol=1e-6)
    assert batched.acceptance() == compiled.acceptance()


def test_torch_goes_on_from_a_snapshot():
    whole, resumed = sampler_for("torch", warmup=3), sampler_for("torch", warmup=3)
    whole.advance(2)
    resumed.restore(whole.snapshot())
    np.testing.assert_equal(resumed.advance(3).arrays(), whole.advance(3).arrays())


def test_the_paper_sampler_takes_its_settings():
    few, many = (sampler_for(name="paper", patterns=patterns, sweeps=10) for patterns in (2, 5))
    assert isinstance(few, PaperSampler) and (few.chains, few.warmup) == (2, 2)
    assert few.advance(1).length.shape == (2, 1, 6)
    assert sum(x.nbytes for x in few.snapshot().values()) < sum(x.nbytes for x in many.snapshot().values())
    few, many = (
        memory(problem_of(CELLS), SamplerSettings("paper", patterns=patterns), choose("cpu", "torch"))
        for patterns in (2, 500)
    )
    assert few < many


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"name": "paper", "temperatures": 2}, "sampler.temperatures cannot go with sampler=paper"),
        ({"name": "paper", "recording": Recording(2)}, "sampler=paper cannot go with data.min_present=2"),
        ({"name": "paper", "recording": Recording(all_ones=False)}, "cannot go with data.all_ones=false"),
        ({"name": "paper", "recording": Recording(unknown_hides=True)}, "with data.unknown_hides=true"),
        ({"temperatures": 2, "recording": Recording(2)}, "temperatures cannot go with data.min_present=2"),
    ],
)
def test_what_cannot_combine_is_refused_by_name(settings, message):
    with pytest.raises(InputError, match=message):
        sampler_for(**settings)
