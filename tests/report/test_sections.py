"""A page is put together from sections, which may lie in any package."""

import json
import re
import sys

import numpy as np
import pytest

from wast_gpu.models.timed.view import TimedView
from wast_gpu.report.page.listings import column
from wast_gpu.report.page.render import render
from wast_gpu.report.page.section import Section
from wast_gpu.report.view import View

FILES = {
    "__init__.py": "",
    "sections/isles.html": '<h2>Isles</h2><p>{{ word }} at {{ problem.nodes }}</p>{{ table("isles") }}',
    "isles.js": "const ISLES = data.isles;",
    "isles.css": ".isle { color: teal; }",
}
TABLES = {"isles": [column("Isle", "text", np.array(["Hiw"]))]}


@pytest.fixture
def package(tmp_path, monkeypatch):
    (tmp_path / "isles" / "sections").mkdir(parents=True)
    for name, text in FILES.items():
        (tmp_path / "isles" / name).write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    yield "isles"
    sys.modules.pop("isles", None)


def page_of(view, results):
    page = render(view, dict.fromkeys(view.figures(), results / "figures" / "group_links.png"))
    assert "<p>&lt;calm&gt; at 6</p>" in page and 'data-table="isles"' in page and FILES["isles.js"] in page
    data = json.loads(re.search('id="data">(.*?)</script>', page)[1])
    assert data["isles"] == 3 and data["tables"]["isles"]["columns"][0]["values"] == ["Hiw"]
    return page


def test_a_section_from_another_package_shares_a_page_with_the_network(posterior, results, package):
    view = TimedView(posterior)
    isles = Section(
        "The isles",
        "Each isle",
        package,
        scripts=("isles.js",),
        styles=("isles.css",),
        tables=TABLES,
        data={"isles": 3},
        context={"word": "<calm>"},
    )
    view.sections = view.sections | {"isles": isles}
    page = page_of(view, results)
    assert '<a href="#isles">The isles</a>' in page and "<span>Each isle</span>" in page
    assert FILES["isles.css"] in page and 'id="drawing"' in page and 'data-table="edges"' in page


def test_a_view_written_for_version_0_2_still_gets_its_page(posterior, results, package):
    class Old(View):
        sections = View.sections | {"isles": "Isles"}
        scripts, package = ("isles.js",), "isles"

        def listings(self):
            return super().listings() | TABLES

        def payload(self):
            return {"isles": 3}

        def context(self):
            return {"word": "<calm>"}

    assert 'data-table="judged"' in page_of(Old(posterior), results)


def test_a_part_of_an_analysis_says_how_it_fared(posterior, results):
    view = View(posterior)
    pictures = dict.fromkeys(view.figures(), results / "figures" / "group_links.png")
    page = render(view, pictures, ("The <tree> lost.", [("The verdict", "../report.html")]))
    assert '<strong>The &lt;tree&gt; lost.</strong> <a href="../report.html">The verdict</a>' in page
