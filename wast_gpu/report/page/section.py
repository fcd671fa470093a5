"""A part of a run's page, with all that it needs."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from wast_gpu.report.page.listings import Column

FRAME = "wast_gpu.report.page"


@dataclass(frozen=True)
class Section:
    """The section that a view lists as NAME is the template sections/NAME.html, which opens with an <h2>.

    label: its name in the page's contents. teaser: what a reader finds in it, said while it is folded.
    package: the folder of its template, scripts and styles. What is not there is taken from the frame's.
    scripts: they see the names that the frame's scripts and those of earlier sections declare.
    tables: by name, for `table(name)` in a template. An empty one is left out. rows: on a table's page.
    data: JSON that the scripts find in `data`. context: the variables of the template.
    """

    label: str
    teaser: str = ""
    package: str = FRAME
    scripts: tuple[str, ...] = ()
    styles: tuple[str, ...] = ()
    tables: Mapping[str, list[Column]] = field(default_factory=dict)
    rows: int = 8
    data: Mapping[str, Any] = field(default_factory=dict)
    context: Mapping[str, Any] = field(default_factory=dict)
