"""What a model shows in the terminal, in figures and on the page. This class has what suits any model."""

from collections.abc import Iterator, Mapping
from functools import cached_property, partial
from os import PathLike
from typing import Any, ClassVar

import numpy as np
from matplotlib.figure import Figure

from wast_gpu.errors import InputError
from wast_gpu.report import look, notebook
from wast_gpu.report.drawing.fonts import Fonts, choose_fonts
from wast_gpu.report.figures import chains, fit
from wast_gpu.report.figures.axes import NodeAxis
from wast_gpu.report.figures.gallery import Drawers
from wast_gpu.report.page import methods
from wast_gpu.report.page.listings import Column, common
from wast_gpu.report.page.section import FRAME, Section
from wast_gpu.words import one_line, series

SHOWN = 10  # rows in the terminal


class View:
    heading: ClassVar[str] = "The results"
    # The page opens with the first. A bare label stands for a `Section` that has nothing else.
    sections: Mapping[str, Section | str] = {"judged": "Results"}
    scripts: ClassVar[tuple[str, ...]] = ()  # they follow those of the sections
    package: ClassVar[str] = FRAME  # searched first for every template, script and style
    references: ClassVar[tuple[str, ...]] = ()  # in HTML

    def __init__(self, posterior: Any) -> None:
        self.posterior, self.problem = posterior, posterior.problem

    @cached_property
    def fonts(self) -> Fonts:
        types = self.posterior.model.trait_types()[0]
        return choose_fonts([*self.posterior.nodes, *types, *look.current().labels.values()])

    def node_axis(self) -> NodeAxis:
        return NodeAxis(self.posterior.nodes, np.zeros(self.problem.nodes, int))

    def headline(self) -> list[str]:
        """The terminal's first lines."""
        noun, rows = self.posterior.model.feature, self.posterior.judged.take(slice(SHOWN))
        return [f"  mean  {noun}", *(f"  {row['mean']:4.2f}  {one_line(row[noun])}" for row in rows)]

    def lead(self) -> str:
        """The main result in a sentence, for the top of the page."""
        return self.findings()[0]

    def findings(self) -> list[str]:
        """The page's first sentences."""
        noun = self.posterior.model.feature
        named = [f"{row[noun]} ({row['mean']:.2f})" for row in self.posterior.judged.take(slice(4))]
        return [f"The {noun}s with the highest means are {series(named)}."]

    def cautions(self) -> list[str]:
        return []

    def model_in_words(self) -> Iterator[str]:
        """The sentences of Methods between those on the table and those on the sampling."""
        yield f"We fitted {self.posterior.model.title}."
        yield from methods.priors(self.posterior)

    def figures(self) -> Drawers:
        """What draws each figure, the main one first. They are called inside `house_style`."""
        return {
            "parameters": partial(chains.parameters, self.posterior),
            "fit": partial(fit.fit, self.posterior),
            "fit_by_node": lambda: fit.fit_by_node(self.posterior, self.node_axis()),
            "traces": partial(chains.traces, self.posterior),
        }

    def plot(self, name: str | None, file: str | PathLike[str] | None, keys: dict[str, Any]) -> Figure:
        return notebook.plot(self, name, file, keys)

    def card(self) -> str:
        return notebook.card(self)

    def graph(self) -> Any:
        """The result as a graph of networkx."""
        raise InputError(f"There is no graph in a fit of {self.posterior.model.title}.")

    def exports(self) -> dict[str, str | bytes | None]:
        """Files for other programs, by name."""
        return {}

    def listings(self) -> dict[str, list[Column]]:
        """The tables of the closing sections, and any that are to replace a section's own."""
        return common(self.posterior)

    def payload(self) -> dict[str, Any]:
        """Data for the scripts, beside that of the sections."""
        return {}

    def context(self) -> dict[str, Any]:
        """Variables for every template, such as `parameters_note`."""
        return {}
