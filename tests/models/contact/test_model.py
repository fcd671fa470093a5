"""`model=contact` as a user meets it: a fit, its files and page, and its refusals."""

import json
from dataclasses import replace

import numpy as np
import pytest

import wast_gpu
from tests.models.contact.cases import BUSHY
from tests.report.browser import browser, click_everything, hold_table, opened, playwright  # noqa: F401
from tests.runs.test_tracking import logs, no_account, values  # noqa: F401
from wast_gpu.base.recording import Recording
from wast_gpu.data.text import read_csv
from wast_gpu.models.contact.model import Contact
from wast_gpu.models.contact.prior import draw_prior
from wast_gpu.models.contact.problem import Problem
from wast_gpu.models.contact.results.links import Link, Linker
from wast_gpu.models.contact.results.loans import borrowed_ones, carried_along
from wast_gpu.models.contact.results.posterior import Carried
from wast_gpu.models.contact.simulate import simulate_traits
from wast_gpu.models.contact.state import in_slots, stack
from wast_gpu.runs.settings import Settings

NODES = ("A", "B", "<i>C", "D", "E", "F")
KEYS = {"model": "contact", "progress": False, "threads": 1}


def draw_with(problem, contacts, carried=0.0):
    weights = np.zeros(problem.allowed.shape)
    for pair, weight in contacts.items():
        weights[pair] = weight
    pair, weight = in_slots(weights, problem.slots)
    draw = draw_prior(problem, np.random.default_rng(0))
    plain = {"length": np.full(8, 0.3), "gain": np.full(9, -5.0), "repeat": np.array(20.0)}
    return replace(draw, pair=pair, weight=weight, carried=carried * weight, **plain)


def simulate(contacts, traits):
    problem = Problem(np.ones((traits, 6), np.uint8), BUSHY)
    draw = draw_with(problem, contacts)
    drawn = simulate_traits(problem, draw, problem.cells == 0, Recording(), np.random.default_rng(1))
    return replace(problem, cells=drawn.cells), draw, drawn


def table_of(cells):
    traits = tuple(f"t{trait}" for trait in range(len(cells)))
    return wast_gpu.Table(
        cells,
        NODES,
        traits,
        latitude=np.array([50, 51, 52, 50, 51, np.nan]),
        longitude=np.array([1, 2, 1, 5, 6, np.nan]),
        group=("West", "West", "West", "East", "East", ""),
        tree=np.r_[BUSHY, -1],
        tree_labels=(*NODES, "", "Eastern", ""),
        words={trait: {"D": f"<b>{trait}"} for trait in traits},
    )


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder, drawn = tmp_path_factory.mktemp("contact") / "run", simulate({(0, 3): 0.15}, 600)[2]
    keys = {"sampler": {"sweeps": 30, "warmup": 20, "chains": 2}, "out": folder, "report": False}
    wast_gpu.fit(table_of(drawn.cells), wandb="disabled", prior={"loan_mean": 0.1}, **KEYS | keys)
    return folder, wast_gpu.resume(folder, sampler={"sweeps": 200}, report=True, wandb="offline"), drawn


def test_it_finds_the_contact_and_its_loans(run):
    folder, posterior, drawn = run
    best, true = read_csv(folder / "contacts.csv")[0], (drawn.donor == 0).sum()
    assert list(best)[:7] == [
        "donor",
        "recipient",
        "probability",
        "reverse",
        "traits",
        "traits_low",
        "traits_high",
    ]
    assert (best["donor"], best["recipient"]) == ("A", "D") and float(best["probability"]) > 0.9
    assert float(best["traits"]) == pytest.approx(true, rel=0.3)
    assert posterior.sure_contact and not posterior.check.flagged

    likely = [row for row in read_csv(folder / "loans.csv") if float(row["probability"]) > 0.7]
    right = [drawn.borrowed[int(row["trait"][1:]), NODES.index(row["node"])] for row in likely]
    assert len(likely) > true / 3 and np.mean(right) > 0.7
    assert (likely[0]["donor"], likely[0]["word"]) == ("A", "<b>" + likely[0]["trait"])

    tie = posterior.tie("West", "Eastern")
    assert tie.probability > 0.95 and tie.low < tie.strength < tie.high and tie.draws.shape[0] == 2
    assert tie.strength == pytest.approx(true, rel=0.3) and posterior.tie("East", "West").strength < true / 4
    summary = json.loads((folder / "summary.json").read_text())
    assert summary["borrowed"]["mean"] == pytest.approx(true / 600, rel=0.4) and summary["repeat"]["mean"] > 0
    logged = values(logs(folder)[-1]["history"][-1].item)
    assert logged["borrowed/chain_0"] == pytest.approx(posterior.parameters["borrowed"][0, -1])
    assert np.isfinite(wast_gpu.load(folder).loo.elpd)


def test_the_page_shows_the_arrows_and_answers_clicks(run, browser):  # noqa: F811
    with opened(browser, run[0] / "report.html") as page:
        assert "West gave East about" in page.inner_text("#verdict")
        page.locator(".loans[data-link='0']").dispatch_event("click")
        assert "A gave D about" in page.inner_text("#panel") and "<b>t" in page.inner_text("#panel")
        page.click(".node[data-node='3'] circle")
        assert "D borrowed" in page.inner_text("#panel")
        hold_table(page, "loans", run[0] / "loans.csv", ["{trait}", None, "{node}", "probability", None])
        click_everything(page)


def test_a_link_to_several_whole_groups_is_named_by_them_and_told_first(run):
    posterior = wast_gpu.load(run[0])
    posterior.table = replace(posterior.table, group=("North", "South", "South", "East", "East", ""))
    members = posterior.problem.members

    def carried(donor, recipient, traits, ends=None):
        link = Link(members[donor], members[recipient], np.array([]), np.array([]), 1.0, 1.0, 1.0, ends)
        return Carried(link, np.array([]), traits, 0, traits)

    posterior.carried = [carried(1, 3, 40, (1, 3)), carried(7, 6, 30, (7, 6))], [carried(7, 0, 20)]
    assert posterior.model.view(posterior).lead() == (
        "Eastern gave about 30 traits to the ancestor of North and South. East gave North about 20 traits."
    )


def test_without_contacts_there_is_descent_alone(tmp_path):
    keys = KEYS | {"model": {"name": "contact", "contacts": False}, "sampler": {"sweeps": 40, "chains": 2}}
    posterior = wast_gpu.fit(table_of(simulate({}, 100)[2].cells), out=tmp_path / "run", report=False, **keys)
    assert len(posterior.contacts) == len(posterior.loans) == 0 and not posterior.sure_contact
    assert list(posterior.diagnostics.rates) == ["tree length"] and posterior.tie("A", "D").strength == 0
    assert "descent alone" in posterior.model.view(posterior).lead()


def test_the_chances_of_loans_are_those_of_the_simulated_traits():
    # A gives to E and to E's parent, so that E can have a loan in two ways.
    problem, draw, drawn = simulate({(0, 4): 0.05, (0, 7): 0.1, (5, 1): 0.1}, 20_000)
    model, draws = Contact(problem), stack([draw])
    trait, node = np.nonzero(problem.cells)
    chance = borrowed_ones(model, draws)
    for donor, leaf in [(0, 3), (0, 4), (5, 1)]:
        expected = chance[donor, node == leaf]
        found = (drawn.borrowed[trait, node] & (drawn.donor[trait] == donor))[node == leaf].sum()
        assert abs(found - expected.sum()) < 4 * np.sqrt((expected * (1 - expected)).sum())
    assert not chance[:, node == 2].any()
    expected = carried_along(model, draws, [np.array([4, 7])])[0][0]
    assert abs((drawn.donor == 0).sum() - expected.sum()) < 4 * np.sqrt((expected * (1 - expected)).sum())


@pytest.mark.parametrize(
    ("alternatives", "expected"),
    [
        ([{(0, 3): 20}], [((0, 3), 1, True)]),
        ([{(0, 3): 20}, {(1, 3): 20}, {(6, 3): 20}], [((6, 3), 1, True)]),
        ([{(0, 3): 20}, {(0, 3): 20}, {(3, 0): 20}], [((0, 3), 1, False)]),
        ([{(0, 3): 20}, {(0, 3): 20}, {}, {(0, 3): 20}], [((0, 3), 0.75, True)]),
        ([{(0, 3): 1, (1, 4): 2}], []),
        ([{(0, 3): 4}, {(1, 4): 4}, {(2, 3): 4}], []),
    ],
)
def test_a_link_adds_up_the_alternatives(alternatives, expected):
    problem = Problem(np.ones((1, 6), np.uint8), BUSHY)
    links = Linker(problem, stack([draw_with(problem, each, 1.0) for each in alternatives])).in_the_tree()
    assert [(link.ends, link.probability, link.directed) for link in links] == expected


def test_two_groups_may_each_have_given_to_the_other():
    problem = Problem(np.ones((1, 6), np.uint8), BUSHY)
    draws = stack([draw_with(problem, {(0, 3): 30, (4, 1): back}, 1.0) for back in (20, 20, 40)])
    (link,) = Linker(problem, draws).between_groups([problem.members[7], problem.members[6]])
    assert link.donor[0] and link.one_way and not link.directed and link.direction == 2 / 3


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"model": {"name": "contact", "missed": 0}}, "model.missed has no meaning"),
        ({"model": {"name": "contact", "repeat": 1e-9}}, "model.repeat must be infer, 0 or from"),
        ({"model": {"name": "contact", "contacts": False, "repeat": 3}}, "with model.contacts=false"),
        ({"prior": {"loan_mean": 5}}, "prior.loan_mean is about the share"),
        ({"sampler": {"temperatures": 3}}, "sampler.temperatures has no meaning"),
        ({"sampler": "smc"}, "cannot fit a tree with contact"),
        ({"backend": "triton"}, "has no Triton kernels"),
        ({"precision": "float32"}, "works in float64"),
    ],
)
def test_what_it_cannot_honour_is_refused(keys, message):
    with pytest.raises(wast_gpu.InputError, match=message):
        wast_gpu.fit(table_of(simulate({}, 30)[2].cells), **KEYS | keys)


def test_geography_takes_the_least_distance_and_families_hang_from_a_bare_root():
    table = replace(table_of(simulate({}, 30)[2].cells), tree=np.array([6, 6, 6, 7, 7, -1, -1, -1]))
    problem = Settings.from_keys({"model": {"name": "contact", "geography": True}}).model_of(table).problem
    assert not problem.rooted and np.array_equal(problem.parent, BUSHY)
    assert problem.remoteness[6, 7] == problem.remoteness[:3, 3:5].min()
    assert np.median(problem.remoteness[problem.allowed]) == pytest.approx(0)
    assert problem.log_odds(1.0)[0, 1] > problem.log_odds(0.0)[0, 1] == -np.log(problem.allowed.sum() / 6)
