import re
from pathlib import Path

import numpy as np
import pytest

import wast_gpu
from experiments.pages import publish
from experiments.studies import __main__ as studies
from experiments.studies import design, measures
from wast_gpu.cli.compose import settings_from
from wast_gpu.cli.groups import choices
from wast_gpu.runs.source import read_table

SIZES = {"vanuatu": (557, 15), "looms": (214, 29), "indo_european": (200, 16)}
NOT_RUN = ("greek", "ceramics")


@pytest.mark.parametrize("model", ["default", "paper"])
@pytest.mark.parametrize(
    ("name", "prior"),
    [("strong_prior", (2, 1)), ("total_length", (-np.log(2), 2))],
)
def test_a_study_keeps_its_prior_under_each_model(name, prior, model):
    settings = settings_from({"experiment": name, "model": model})
    assert (settings.prior.theta, settings.prior.length_mean) == pytest.approx(prior)
    assert settings.model.name == model


@pytest.mark.parametrize("name", SIZES)
def test_a_study_finds_its_data(name, public_data):
    assert read_table(settings_from({"experiment": name})).cells.shape == SIZES[name]


@pytest.mark.parametrize("name", [*SIZES, *NOT_RUN])
def test_missing_data_is_named_with_its_home(name, monkeypatch):
    monkeypatch.delenv("WAST_DATA_DIR", raising=False)
    with pytest.raises(wast_gpu.InputError, match=r"matrix.*WAST_DATA_DIR.*(github.com|zenodo|Skelton)"):
        settings_from({"experiment": name})


def test_every_study_with_data_has_results_that_say_whether_it_converged():
    assert set(choices("experiment")) == {*studies.STUDIES, *NOT_RUN}
    folder = Path(studies.__file__).parent
    page = (folder / "README.md").read_text("utf-8")
    results = dict(re.findall(r"<!-- (\w+) -->(.*?)<!-- end -->", page, re.DOTALL))
    for name in studies.STUDIES:
        assert "| converged |" in results[name] and (folder / f"{name}.png").exists()


def test_the_table_with_two_sources_is_the_simulated_one():
    saved, made = wast_gpu.read(design.TWO_SOURCES), design.two_sources()
    assert np.array_equal(saved.cells, made.cells) and saved.descriptions == made.descriptions
    table = read_table(settings_from({"experiment": "misspecified"}))
    once = saved.cells[: design.TRAITS]
    assert (table.cells >= once).all() and 0 < (table.cells != once).any(1).mean() < 0.1


def test_half_sets_are_the_fewest_nodes():
    chance = np.array([[0.1, 0.6, 0.3], [0.35, 0.25, 0.4], [0.25, 0.25, 0.5]])
    assert measures.half_sets(chance).astype(int).tolist() == [[0, 1, 0], [1, 0, 1], [0, 0, 1]]


def test_a_low_trace_is_stuck():
    traces = np.random.default_rng(0).normal(size=(4, 500))
    assert measures.stuck_chains(traces) == 0
    assert measures.stuck_chains(traces - [[0], [5], [0], [0]]) == 1


def test_results_replace_their_own_block_only(tmp_path):
    page = tmp_path / "README.md"
    page.write_text("a\n<!-- one -->\nold\n<!-- end -->\nb\n<!-- two -->\nkept\n<!-- end -->\n")
    publish(tmp_path, "one", r"new \1")
    assert page.read_text() == "a\n<!-- one -->\nnew \\1\n<!-- end -->\nb\n<!-- two -->\nkept\n<!-- end -->\n"


@pytest.mark.slow
def test_one_command_runs_a_study_and_makes_its_results(tmp_path):
    keys = ["sampler.sweeps=30", "sampler.chains=2", "threads=1", "device=cpu"]
    assert studies.main(["simulated", *keys, f"--runs={tmp_path}", f"--out={tmp_path}"]) == 0
    page = (tmp_path / "README.md").read_text("utf-8")
    assert "|  | paper | default |" in page and "| converged | **no** | **no** |" in page
    assert (tmp_path / "simulated.png").exists()
