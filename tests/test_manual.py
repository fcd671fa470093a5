"""The commands and code of the README and the tutorial run as printed, but for shorter chains."""

import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest

import wast_gpu
from wast_gpu.cli.main import main

ROOT = Path(__file__).parents[1]
PAGES = [
    *sorted(ROOT.glob("*.md")),
    *sorted(ROOT.glob("docs/*.md")),
    *sorted(ROOT.glob("experiments/**/*.md")),
]
SWEEPS = 150
# The first is held to the README's next command, the second is this suite, and the last only sets the path.
NOT_RUN = ("scripts/demo", "scripts/test", "source .venv/bin/activate")


REFUSED = ["wast", "data", "docs/tutorial/villages.csv"]
# Commands that only say what they were given.
SPIES = "".join(
    f"function {name} {{ printf '%s\\0' {name} \"$@\"; echo; }}\n"
    for name in ("wast", "source", "scripts/demo", "scripts/test")
)


def commands(text, shell="zsh"):
    """The words of each command in a block, as a real shell hands them over.

    zsh is interactive, as it is when a line is pasted, and it then has no comments.
    """
    flags = ["-f", "-i", "+m", "-o", "nozle"] if shell == "zsh" else []
    done = subprocess.run(
        [shell, *flags], input=SPIES + text, capture_output=True, text=True, start_new_session=True
    )
    return [line.split("\0")[:-1] for line in done.stdout.splitlines()]


def blocks(page):
    """(language, text) of each fenced block."""
    return re.findall(r"^```(\w*)\n(.*?)^```", (ROOT / page).read_text("utf-8"), re.MULTILINE | re.DOTALL)


def shortened(words, pictures):
    """The same command with less to do."""
    keys = {
        "fit": [f"sampler.sweeps={SWEEPS}", "sampler.chains=2", "threads=1", "device=cpu", "wandb=disabled"],
        "resume": [f"sampler.sweeps={2 * SWEEPS}"],
        "report": [],
    }
    keys["analyse"] = keys["fit"]
    if words[0] not in keys:
        return words
    own = [word for word in words if not word.startswith("sampler.sweeps=")]
    return [*own, *keys[words[0]], f"report={str(pictures).lower()}"]


@pytest.fixture
def follow(tmp_path, monkeypatch, capsys):
    """Does what a page says, in a folder that has the clone's docs. Gives all that was printed."""
    shutil.copytree(ROOT / "docs", tmp_path / "docs")
    monkeypatch.chdir(tmp_path)
    fit = wast_gpu.fit
    quick = {"sampler": {"sweeps": SWEEPS, "chains": 2}, "threads": 1, "device": "cpu"}
    monkeypatch.setattr(wast_gpu, "fit", lambda *table, **keys: fit(*table, **keys | quick))

    def run(page, drawn=None):
        """drawn: the one command whose figures and page are made."""
        names = {}
        for language, text in blocks(page):
            assert language in ("sh", "python", "text", "csv")
            if language == "python":
                exec(text, names)
            for words in commands(text, "zsh" if shutil.which("zsh") else "bash") if language == "sh" else []:
                if shlex.join(words) not in NOT_RUN:
                    status = main(shortened(words[1:], words[1] == drawn))
                    assert status == (2 if words == REFUSED else 0), (words, capsys.readouterr().err)
        return "".join(capsys.readouterr())

    return run


@pytest.mark.parametrize("shell", ["bash", "zsh"])
def test_each_shell_takes_the_commands_as_printed(shell):
    if not shutil.which(shell):
        pytest.skip(f"no {shell} on PATH")
    for page in ("README.md", "docs/tutorial.md"):
        text = "".join(text for language, text in blocks(page) if language == "sh")
        assert commands(text, shell) == list(map(shlex.split, text.replace("\\\n", "").splitlines()))
    if shell == "zsh":
        assert commands("wast data.present=[x]\nwast fit # why\n") == [["wast", "fit", "#", "why"]]


def test_the_readme(follow, tmp_path):
    printed = follow("README.md")
    assert "strength_low" in printed
    for result in ("comparison.csv", "edges.csv", "contacts.csv"):
        assert len(list(tmp_path.glob(f"runs/*/{result}"))) == 1


def test_the_demo_runs_the_readmes_first_question(tmp_path):
    """The install is left out, and the commands only say what they were given."""
    shutil.copy(ROOT / "scripts/demo", tmp_path)
    (tmp_path / "environment.sh").write_text("prepare() { :; }\npython() { :; }\n" + SPIES)
    printed = subprocess.run(["bash", tmp_path / "demo"], capture_output=True, text=True, check=True).stdout
    assert printed.split("\0")[:-1] == commands(blocks("README.md")[1][1], "bash")[-1]


def test_the_tutorial(follow, tmp_path):
    printed = follow("docs/tutorial.md", drawn="resume")
    assert (tmp_path / "runs/villages/report.html").exists()
    assert (tmp_path / "runs/villages/figures/network.pdf").exists()
    refusal = next(text for language, text in blocks("docs/tutorial.md") if language == "text")
    assert " ".join(refusal.split()).partition("villages.csv")[2] in printed

    assert (tmp_path / "runs/rivals/comparison.csv").exists()
    assert printed.count("runs/doubts/model=wave False") == 1

    posterior = wast_gpu.load("runs/villages")
    the_pass = posterior.nodes.index("Upper West"), posterior.nodes.index("Upper East")
    assert posterior.matrix("strength_low")[the_pass] > 0.25
    assert (wast_gpu.read("runs/simulated.csv").cells == posterior.table.cells).all()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text("utf-8")
    assert [page.name for page in ROOT.glob("docs/*.md") if f"(docs/{page.name})" not in readme] == []
