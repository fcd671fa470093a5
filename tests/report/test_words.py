"""What the terminal and the page's prose say of each kind of run."""

import re
import shlex
from dataclasses import replace

import numpy as np
import pytest

from tests.report.posteriors import made_up
from wast_gpu import words
from wast_gpu.report import terminal
from wast_gpu.report.drawing.style import house_style
from wast_gpu.report.network import opening
from wast_gpu.report.page import methods
from wast_gpu.report.page.render import render
from wast_gpu.stats.compare import compare
from wast_gpu.stats.posterior import Posterior

SMC = {"sampler": "smc", "stopped": "sweeps"}
PAPER = {"horizon": np.inf, "inherited": 0, "parallel": 0}


def methods_of(posterior):
    return " ".join(
        [
            *methods.table(posterior),
            *posterior.model.view(posterior).model_in_words(),
            *methods.sampling(posterior),
        ]
    )


def flowing(text):
    return " ".join(text.split())


def test_a_converged_run_lists_its_edges_and_says_so():
    text = terminal.describe(made_up())
    assert re.search(r"0\.45 +0\.\d\d to 0\.\d\d +1\.00 +C–D\n", text)
    assert "The run has converged. Its 4 chains agree on the 7 edges" in text
    assert "NOT" not in text and "resume" not in text


def test_a_run_that_has_not_converged_says_which_edges_and_how_long():
    posterior = made_up(drift=0.6)
    text = terminal.describe(posterior, "my runs/$one")
    assert "HAS NOT CONVERGED" in text and "A–B  (not settled)" in text
    assert re.search(r"Settled: (.–., ){4}.–. and C–D[.]", text) and "Not settled: A–B." in text
    assert words.duration(posterior.summary["more_seconds"]) + " more" in flowing(text)
    assert shlex.split(text.splitlines()[-2]) == ["wast", "resume", "my runs/$one"]


def test_the_advice_lifts_whatever_limit_would_stop_the_run_again():
    posterior = made_up(drift=0.6, effort={"stopped": "sweeps", "wall_seconds": 600.0})
    *_, sweeps, minutes = terminal.describe(posterior).splitlines()[-2].split()
    assert sweeps == "sampler.sweeps=null"
    assert 60 * int(minutes.removeprefix("sampler.max_minutes=")) > posterior.summary["more_seconds"]


def test_draws_from_the_warm_up_are_no_result_however_well_they_agree():
    text = flowing(terminal.describe(made_up(effort={"in_warmup": True, "stopped": "interrupted"})))
    assert "HAS NOT CONVERGED" in text and "still warming up" in text and "too early to say" in text


def test_smc_is_told_to_resume_only_if_its_evidence_is_settled():
    text = terminal.describe(made_up(drift=0.6, effort=SMC, log_evidence=(-100.0, -100.0, -100.0, -100.0)))
    assert "Log evidence: -100.00 ± 0.00" in text and "wast resume" in text
    text = flowing(terminal.describe(made_up(effort=SMC, log_evidence=(-100.0, -102.0))))
    assert "HAS NOT CONVERGED" in text and "its error is 1.00" in text
    assert "sampler.particles" in text and "resume" not in text


def test_a_name_cannot_send_the_terminal_an_escape():
    assert "\x1b" not in terminal.describe(made_up(["\x1b[2J", "b", "c"], drift=0.6))


def test_the_ranking_puts_the_best_first_and_marks_what_is_too_close():
    sample = made_up("ABC", 10, shape=(2, 4), effort=SMC).sample
    evidences = {"poor": (-60.0, -60.2), "good": (-50.0, -50.2), "near": (-50.3, -50.5)}
    runs = {name: Posterior(replace(sample, log_evidence=logs)) for name, logs in evidences.items()}
    heading, good, near, poor = terminal.ranking(compare(runs)).splitlines()[:4]
    assert heading.split()[:2] == ["log", "evidence"]
    assert flowing(good).startswith("-50.1 ± 0.1 0 ") and "good" in good
    assert "near  (too close to judge)" in near
    assert flowing(poor).startswith("-60.1 ± 0.1 10.0 ± 0.1") and "too close" not in poor


def test_a_tie_split_over_many_edges_is_named_in_the_opening():
    posterior = made_up()
    assert not any("clearer than any one edge" in sentence for sentence in opening.findings(posterior))
    sample, (a, b) = made_up().sample, posterior.problem.ends
    across = np.flatnonzero((a < 3) & (b >= 3))
    sample.draws.length[..., across] = np.where(np.arange(150)[:, None] % 9 == np.arange(9), 2.0, np.inf)
    (sentence,) = (each for each in opening.findings(Posterior(sample)) if "clearer than" in each)
    assert "group 1 and group 2" in sentence
    assert "0.45 (0.39 to 0.51) in all" in sentence


def test_the_methods_state_every_option(posterior):
    text = methods_of(posterior)
    for phrase in (
        "$word$ (153)",
        "-trait (1,200)",
        "fewer than 2 nodes",
        "as lost (L)",
        "λ and κ",
        "wast-gpu 0.1.0",
    ):
        assert phrase in text
    assert not re.search("type|before the present|leaving out|λ|[(]L", methods_of(made_up()))


def test_the_methods_say_what_each_symbol_means(results):
    (paragraph,) = re.findall("<p>(The table has .*?)</p>", (results / "report.html").read_text("utf-8"))
    symbols = set(re.findall("[α-ω]", paragraph)) - {"θ"}
    assert len(symbols) >= 7 and all(re.search(rf"{symbol} \([a-z]+ ", paragraph) for symbol in symbols)
    assert re.search("a cost of θ = [0-9.]+ per edge in a network", paragraph)


@pytest.mark.parametrize(
    "file",
    [
        "/x/ainu.csv",
        "/x/ainu/matrix.csv",
        "/x/ainu/cldf",
        "C:\\ainu\\cldf\\Wordlist-metadata.json",
        "ainu/cldf/forms.csv",
    ],
)
def test_the_title_names_the_data_and_not_its_format(file):
    assert methods.subject({"file": file}) == "ainu"


@pytest.mark.parametrize(
    ("changes", "phrase"),
    [
        ({"problem": PAPER}, "The horizon T is infinite"),
        ({"problem": {"mu": 0.4, "nu": 0.05, "horizon": 4.0}}, "We fixed μ = 0.4, ν = 0.05 and T = 4"),
        ({"effort": SMC, "log_evidence": (-99.0, -101.0), "shape": (2, 16)}, "log evidence is -99.57 ± 1.00"),
        ({"names": "AB", "traits": 1, "shape": (1, 1)}, "too few draws"),
        ({"shape": (12, 5)}, "12 chains"),
    ],
    ids=["paper", "fixed rates", "smc", "smallest", "many chains"],
)
def test_every_kind_of_run_gets_its_figures_and_page(results, changes, phrase):
    posterior = made_up(**{"traits": 12, "shape": (2, 8)} | changes)
    view = posterior.model.view(posterior)
    with house_style(view.fonts):
        names = [name for name, draw in view.figures().items() if draw()]
    # Saving is the slow part, and is tested once. Any small picture will do here.
    page = render(view, dict.fromkeys(names, results / "figures" / "group_links.png"))
    prose = page[page.index("<main>") : page.index("</main>")]
    assert phrase in flowing(prose)
    assert not re.search(r"\b(nan|None|inf)\b", re.sub('src="[^"]*"', "", prose))
