"""SMC against evidences and posteriors that were found by another method, and as a run."""

import json
from dataclasses import replace
from functools import cache, partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import logsumexp

import wast_gpu
from tests.models.timed.cases import cells_of, problem_of
from tests.models.timed.samplers.test_reference import REFERENCE, problem_from
from tests.runs.support import QUICK, QUICK_KEYS, write_table
from wast_gpu.cli.main import main
from wast_gpu.errors import InputError
from wast_gpu.models.timed.kernels.compiled.api import score
from wast_gpu.models.timed.model import Timed
from wast_gpu.models.timed.samplers import smc, smc_weights
from wast_gpu.models.timed.samplers.build import build
from wast_gpu.models.timed.simulate import draw_parameters
from wast_gpu.network.floor import floor, wave_share
from wast_gpu.report.convergence import next_step
from wast_gpu.runs.job import start
from wast_gpu.runs.settings import Settings
from wast_gpu.sampling.hardware import choose
from wast_gpu.sampling.settings import SamplerSettings
from wast_gpu.stats.diagnostics import diagnose

UNRULED = [name for name, case in REFERENCE.items() if case["min_present"] == 1]
SMALL = {"name": "smc", "chains": 2, "particles": 8, "moves": 2}
ROUGH = {"chains": 16, "particles": 24, "moves": 2}


def sampler_of(problem, backend="numba", threads=1, **keys):
    return build(problem, SamplerSettings(**{"name": "smc"} | keys), choose("cpu", backend, threads), 0)


def climb(sampler):
    """The log evidence, its error, and the particles."""
    while not sampler.log_evidence:
        draws = sampler.advance(sampler.moves)
    logs = np.array(sampler.log_evidence)
    return logsumexp(logs) - np.log(len(logs)), logs.std(ddof=1) / np.sqrt(len(logs)), draws


@cache
def rough(name):
    return climb(sampler_of(problem_from(REFERENCE[name]), **ROUGH))


def strength_shifts(name, draws):
    """(pair,) differences from the reference in standard errors."""
    means = draws.strength(np.zeros(1, int)).mean(1)
    error = means.std(0, ddof=1) / np.sqrt(len(means))
    return np.abs(means.mean(0) - list(REFERENCE[name]["strength"].values())) / error


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=() if name == "wave" else pytest.mark.slow) for name in UNRULED]
)
def test_the_reference_evidence_and_strengths_within_their_errors(name):
    evidence, error, draws = rough(name)
    assert error < 0.12 and abs(evidence - REFERENCE[name]["log_evidence"]) < 4 * error
    assert strength_shifts(name, draws).max() < 4.5


def test_another_model_misses():
    evidence, error, draws = rough("wave")
    assert abs(evidence - REFERENCE["infinite horizon"]["log_evidence"]) > 4 * error
    assert strength_shifts("infinite horizon", draws).max() > 4.5


@pytest.mark.slow
@pytest.mark.parametrize("name", UNRULED)
def test_the_reference_evidence_with_the_defaults(name):
    evidence, error, _ = climb(sampler_of(problem_from(REFERENCE[name])))
    assert abs(evidence - REFERENCE[name]["log_evidence"]) < 0.1 and error < 0.05


@pytest.mark.slow
def test_the_reference_evidence_by_torch():
    evidence, error, _ = climb(sampler_of(problem_from(REFERENCE["default"]), "torch", **ROUGH))
    assert error < 0.12 and abs(evidence - REFERENCE["default"]["log_evidence"]) < 4 * error


def test_both_engines_give_the_same_evidence():
    problem, keys = problem_from(REFERENCE["default"]), SamplerSettings(**SMALL, sweeps=10)
    hardware = (choose("cpu", backend, 1, "float64") for backend in ("numba", "torch"))
    compiled, batched = (climb(build(problem, keys, each, 0))[0] for each in hardware)
    assert batched == pytest.approx(compiled, abs=1e-5)


@pytest.mark.slow
def test_every_option_at_once_against_an_average_over_the_prior():
    problem = problem_of(
        cells_of(["11N", "1?1", "L10", "001"]),
        kind=[0, 0, 1, 1],
        kinds=("x", "y"),
        age=[0, 1, 0.3],
        distance=np.array([0.4, 2.0, 1.0]),
    )
    # Three nodes have 8 patterns and 3 sources, so the likelihood is a short sum.
    trait, pattern, source = np.indices((4, 8, 3)).reshape(3, -1)
    opened, kind = (pattern[:, None] >> np.arange(3) & 1).astype(bool), problem.kind[trait]
    prior = draw_parameters(problem, np.random.default_rng(1), 6000)
    wave = np.empty((6000, 4))
    for index, strength in enumerate(prior.strength_by_kind()):
        length, nu, horizon = prior.length[index], prior.nu[index, kind], prior.horizon[index, kind]
        scores, _ = score(problem.cells[trait], length, opened, source, nu, horizon, problem.age)
        chance = np.where(opened, strength[kind], 1 - strength[kind]).prod(-1)
        wave[index] = (chance * scores).reshape(4, -1).sum(-1) / 3
    likelihood = (wave_share(prior)[:, None] * wave + floor(problem.cells, prior)).prod(-1)
    own_error = likelihood.std() / likelihood.mean() / np.sqrt(len(likelihood))
    evidence, error, _ = climb(sampler_of(problem, **ROUGH))
    assert np.hypot(error, own_error) < 0.12
    assert abs(evidence - np.log(likelihood.mean())) < 4 * np.hypot(error, own_error)


@given(st.lists(st.floats(-30, 0), min_size=2, max_size=40), st.integers(0, 1000))
@settings(derandomize=True, deadline=None, max_examples=50)
def test_resampling_gives_each_particle_its_share_of_offspring_in_order(logs, seed):
    log_weight = np.array([logs]) - logsumexp(logs)
    [ancestors] = smc_weights.resample(log_weight, np.random.default_rng(seed))
    assert (np.diff(ancestors) >= 0).all()
    offspring = np.bincount(ancestors, minlength=len(logs))
    assert np.abs(offspring - len(logs) * np.exp(log_weight[0])).max() < 1 + 1e-9


def test_a_step_goes_as_far_as_its_conditional_ess_allows():
    # Normal log weights of deviation s have a conditional ESS of exp(-s²).
    noise, even = np.random.default_rng(0).normal(size=(4, 5000)), np.full((4, 5000), -np.log(5000))
    step = partial(smc_weights.longest_step, lambda s: smc_weights.conditional_share(even, s * noise), 0.9)
    assert step(0, 1) == pytest.approx(np.sqrt(-np.log(0.9)), abs=0.02)
    assert (step(0, 0.1), step(0.5, 1)) == (0.1, 0.5)


def test_kin_that_have_not_parted_do_not_count_as_draws():
    problem = problem_from(REFERENCE["wave"])
    draws = rough("wave")[2].map(lambda x: x.reshape(4, 96, *x.shape[2:]))
    few = np.tile(np.where(np.arange(96) % 12 == 0, -np.log(8), -np.inf), (4, 1))
    copies = draws[np.arange(4)[:, None], smc_weights.resample(few, np.random.default_rng(0))]
    assert diagnose(draws, Timed(problem)).min_ess > 100 > 2 * diagnose(copies, Timed(problem)).min_ess


def test_the_path_does_not_depend_on_cuts_snapshots_or_threads():
    problem, keys = problem_from(REFERENCE["default"]), SMALL | {"moves": 3}
    whole, sampler = sampler_of(problem, **keys), sampler_of(problem, **keys)
    expected = whole.advance(300)
    for sweeps in (1, 11, 37, 100, 151):
        snapshot, sampler = sampler.snapshot(), sampler_of(problem, threads=2, **keys)
        sampler.restore(snapshot)
        draws = sampler.advance(sweeps)
    assert sampler.log_evidence == whole.log_evidence != ()
    np.testing.assert_array_equal(draws.length, expected.length)


@pytest.mark.parametrize(
    ("name", "value"),
    [("state.source", 4), ("progress.angle", 2), ("progress.counts", 0), ("progress.log_weight", np.nan)],
)
def test_a_snapshot_out_of_range_is_refused(name, value):
    sampler = sampler_of(problem_from(REFERENCE["wave"]), **SMALL)
    snapshot = sampler.snapshot()
    snapshot[name][...] = value
    with pytest.raises(ValueError, match="out of range"):
        sampler.restore(snapshot)


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        ({"data": {"min_present": 2}}, "data.min_present=2"),
        ({"data": {"all_ones": False}}, "data.all_ones=false"),
        ({"data": {"unknown_hides": True}}, "data.unknown_hides=true"),
        ({"sampler": SMALL | {"temperatures": 2}}, "sampler.temperatures"),
    ],
)
def test_what_cannot_combine_is_refused_by_name(tmp_path, keys, named):
    with pytest.raises(InputError, match=named):
        wast_gpu.fit(write_table(tmp_path), out=tmp_path / "run", **{"sampler": "smc"} | keys, **QUICK)
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize("sweeps", [1, 2, 40])
def test_a_fixed_run_fits_the_ladder_into_its_sweeps(tmp_path, sweeps):
    sample = wast_gpu.fit(write_table(tmp_path), sampler=SMALL | {"sweeps": sweeps}, **QUICK).sample
    assert sample.effort.sweeps == sweeps and not sample.effort.in_warmup
    assert np.isfinite(sample.log_evidence).all() and sample.draws.log_score.shape == (2, 8)


def test_too_few_particles_stop_once_there_is_an_evidence(tmp_path):
    posterior = wast_gpu.fit(write_table(tmp_path), sampler=SMALL | {"max_minutes": 0.5}, **QUICK)
    assert posterior.sample.effort.stopped == "sweeps" and not posterior.converged
    assert "larger sampler.particles" in next_step(posterior)[0]


@pytest.mark.slow
def test_an_interrupted_run_has_no_evidence_and_resumes_to_the_same_end(tmp_path):
    table, sampler = write_table(tmp_path), SMALL | {"chains": 4, "particles": 48}
    whole = wast_gpu.fit(table, sampler=sampler, **QUICK)
    assert whole.converged and whole.sample.effort.stopped == "converged"
    chosen = Settings.from_keys({"sampler": sampler, "out": str(tmp_path / "run"), **QUICK})
    cut = start(whole.table, chosen, cancelled=iter([False] * 20 + [True]).__next__).posterior
    assert cut.sample.effort.in_warmup and not cut.converged and "log_evidence" not in cut.summary
    wast_gpu.resume(tmp_path / "run")
    resumed = wast_gpu.load(tmp_path / "run").sample
    assert resumed.log_evidence == whole.sample.log_evidence
    np.testing.assert_array_equal(resumed.draws.length, whole.sample.draws.length)

    longer = wast_gpu.resume(tmp_path / "run", sampler={"sweeps": resumed.effort.sweeps + 5}).sample
    assert longer.log_evidence == resumed.log_evidence
    assert not np.array_equal(longer.draws.length, resumed.draws.length)
    for logs in ((-30.0,), (-30.0, -33.0, -30.0, -33.0)):
        assert not type(whole)(replace(whole.sample, log_evidence=logs)).converged


def test_the_command_gives_the_evidence(tmp_path, capsys):
    keys = ["sampler=smc", "sampler.particles=8", "sampler.sweeps=50", f"out={tmp_path / 'run'}"]
    assert main(["fit", str(write_table(tmp_path)), *keys, *QUICK_KEYS]) == 0
    evidence = json.loads((tmp_path / "run" / "summary.json").read_text())["log_evidence"]
    assert f"Log evidence: {evidence['mean']:.2f} ± {evidence['error']:.2f}" in capsys.readouterr().out


def test_small_tables_get_more_particles():
    counts = [
        smc.particle_count(problem_of(np.ones(shape)), SamplerSettings()) for shape in ((12, 4), (200, 10))
    ]
    assert counts == [512, 64]
