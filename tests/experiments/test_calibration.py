from dataclasses import replace

import numpy as np
import pytest

import wast_gpu
from experiments.calibration import checks, trials
from experiments.calibration.__main__ import main
from wast_gpu.models.timed.simulate import draw_parameters, simulate_traits


@pytest.mark.parametrize("model", ["default", "paper"])
def test_the_log_likelihood_is_the_public_one(model):
    rng = np.random.default_rng(0)
    problem = trials.empty_problem(trials.Design(model, 5, 12, 0, 0))
    truth = draw_parameters(problem, rng, 1)[0]
    cells = simulate_traits(problem, truth, rng).cells
    rates = {name: getattr(truth, name).item() for name in ("mu", "nu", "horizon", "inherited", "parallel")}
    table = wast_gpu.Table(cells, tuple("abcde"), tuple(map(str, range(12))))
    expected = wast_gpu.log_likelihood(table, problem.square(truth.length), loss=float(truth.loss), **rates)
    assert expected.exact
    assert trials.log_likelihood(replace(problem, cells=cells), truth) == pytest.approx(expected, rel=1e-8)


def imagined(rng, shift=0.0, spread=1.0, tilt=1.0):
    """300 trials, by default of an exact sampler. Half of the strengths are 0, and pairs move together."""
    size = 300, 15

    def strengths(*draws, shift=0.0, spread=1.0):
        both = rng.normal(size=(*draws, *size)) + rng.normal(size=(*draws, size[0], 1))
        return np.maximum(shift + spread * both, 0)

    truth, draws = strengths(), strengths(19, shift=shift, spread=spread)
    probability, ranks = rng.random(size), trials.rank(truth, draws, rng)
    exists = rng.random((size[0], 1)) < probability**tilt
    return {"rank strengths": ranks, "place": ranks, "probability": probability, "exists": exists}


def test_an_exact_sampler_gets_uniform_p_values():
    rng = np.random.default_rng(0)
    p = np.array([list(checks.p_values(imagined(rng)).values()) for _ in range(200)])
    for level in (0.05, 0.5):
        assert np.abs((p < level).mean(0) - level).max() < 4 * np.sqrt(level * (1 - level) / len(p))


@pytest.mark.parametrize(
    ("fault", "test"),
    [
        ({"shift": 0.5}, "rank strengths"),
        ({"spread": 1.6}, "rank strengths"),
        ({"spread": 0.6}, "90% intervals"),
        ({"tilt": 1.6}, "edge probabilities"),
    ],
)
def test_each_kind_of_fault_is_seen(fault, test):
    assert test in checks.failures(imagined(np.random.default_rng(0), **fault))


@pytest.mark.slow
def test_too_few_tables_never_pass(tmp_path):
    small = ["--tables=6", "--nodes=4", "--traits=8", "--sweeps=60"]
    assert main([*small, f"--runs={tmp_path}", f"--out={tmp_path}"]) == 1
    assert "| rank of log-likelihood |" in (tmp_path / "README.md").read_text("utf-8")
    assert (tmp_path / "ranks.png").exists()


@pytest.mark.slow
def test_the_calibration_passes_and_its_control_fails(tmp_path):
    assert main([f"--runs={tmp_path}", f"--out={tmp_path}"]) == 0
