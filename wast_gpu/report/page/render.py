"""Fills the page's template."""

import base64
import io
import json
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup
from PIL import Image

from wast_gpu import words
from wast_gpu.data.text import count
from wast_gpu.report import convergence, look
from wast_gpu.report.page import listings, methods
from wast_gpu.report.page.section import FRAME, Section
from wast_gpu.report.view import View

Banner = tuple[str, list[tuple[str, str]]]  # a sentence or two, and each link's label and relative address
SCRIPTS = ("tables.js", "folds.js", "figures.js", "viewport.js")
STYLES = ("page.css", "report.css")
PIXELS_PER_INCH = 126  # of a figure on the page, where its labels are then as large as the tables' text


def picture(path: Path) -> dict[str, Any]:
    """A figure to embed. Lossless WebP is under half the size of the PNG."""
    content = io.BytesIO()
    with Image.open(path) as image:
        width = round(image.width / image.info["dpi"][0] * PIXELS_PER_INCH)
        image.convert("RGB").save(content, "webp", lossless=True, method=1, quality=0)
        height = round(width * image.height / image.width)
    source = "data:image/webp;base64," + base64.b64encode(content.getvalue()).decode()
    for_print = next(ending for ending in ("pdf", "svg", "png") if ending in look.current().formats)
    return {"source": source, "width": width, "height": height, "file": f"figures/{path.stem}.{for_print}"}


def script_safe(data: dict[str, Any]) -> Markup:
    """JSON with no "<", so that no name can end the element that holds it."""
    text = json.dumps(data, ensure_ascii=False, allow_nan=False, separators=(",", ":"))
    return Markup(text.replace("<", "\\u003c"))


def _loader(*packages: str) -> jinja2.BaseLoader:
    own = dict.fromkeys(name for name in packages if name != FRAME)
    return jinja2.ChoiceLoader([jinja2.PackageLoader(name, "") for name in (*own, FRAME)])


def _closing(view: View) -> dict[str, Section]:
    posterior = view.posterior
    paragraph = [*methods.table(posterior), *view.model_in_words()]
    sampling = list(methods.sampling(posterior))
    paragraph += [*methods.symbols(posterior, paragraph + sampling), *sampling]
    files = ["summary.json", "posterior.nc", *(f"{stem}.csv" for stem in posterior.tables())]
    settings = list(methods.flat_settings(posterior.sample.settings))
    return {
        "parameters": Section("Parameters", "The model's rates and shares"),
        "fit": Section("Does it fit?", "Your table beside tables simulated from the result"),
        "chains": Section("Convergence", "Whether the run was long enough"),
        "methods": Section(
            "Methods",
            "A paragraph for your paper, with the settings and references",
            context={"methods": " ".join(paragraph), "settings": settings, "files": files},
        ),
    }


def _sections(view: View) -> dict[str, Section]:
    """The view's own, and then the closing ones that it has not replaced."""
    own = {name: Section(each) if isinstance(each, str) else each for name, each in view.sections.items()}
    return own | {name: each for name, each in _closing(view).items() if name not in own}


def _environment(view: View, parts: list[Section], pictures: dict[str, Path]) -> jinja2.Environment:
    """With the variables and macros that every template has."""
    posterior = view.posterior
    environment = jinja2.Environment(
        loader=_loader(view.package),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"count": count, "series": words.series, "percent": words.percent}
    tables: dict[str, Any] = {
        name: {"columns": columns, "page": part.rows}
        for part in parts
        for name, columns in part.tables.items()
    }
    environment.globals |= {
        "view": view,
        "posterior": posterior,
        "problem": posterior.problem,
        "smc": posterior.sample.effort.sampler == "smc",
        "tables": {name: table for name, table in tables.items() if table["columns"][0]["values"]},
        "pictures": {name: picture(path) for name, path in pictures.items()},
        "longest": listings.LONGEST,
        **view.context(),
    }
    macros = vars(environment.get_template("parts.html").module)
    environment.globals |= {name: macro for name, macro in macros.items() if not name.startswith("_")}
    return environment


def render(view: View, pictures: dict[str, Path], banner: Banner | None = None) -> str:
    """banner: stands above the title, for a run that is one part of an analysis."""
    posterior, sections = view.posterior, _sections(view)
    frame = Section("", scripts=SCRIPTS, styles=STYLES)
    whole = Section("", scripts=view.scripts, tables=view.listings(), rows=12, data=view.payload())
    parts = [frame, *sections.values(), whole]
    environment = _environment(view, parts, pictures)

    def source(part: Section, names: tuple[str, ...]) -> str:
        loader = _loader(view.package, part.package)
        return "".join(loader.get_source(environment, name)[0] + "\n" for name in names)

    def fill(name: str, section: Section) -> Markup:
        own = environment.overlay(loader=_loader(view.package, section.package))
        return Markup(own.get_template(f"sections/{name}.html").render(section.context))

    # Each part's scripts lie in a block within the last part's, so that two parts may use one name.
    scripts = [source(part, part.scripts) for part in parts if part.scripts]
    tables: Any = environment.globals["tables"]
    columns = [column for table in tables.values() for column in table["columns"]]
    data = {key: value for part in parts for key, value in part.data.items()}
    return environment.get_template("report.html").render(
        banner=banner,
        sections=sections,
        contents={name: fill(name, section) for name, section in sections.items()},
        style=Markup("".join(source(part, part.styles) for part in parts)),
        script=Markup("{\n".join(scripts) + "}" * (len(scripts) - 1)),
        data=script_safe(data | {"tables": tables}),
        lists_unsettled=any(any(column.get("unsettled", ())) for column in columns),
        subject=methods.subject(posterior.sample.settings),
        status=convergence.status(posterior),
        next_step=convergence.next_step(posterior),
    )
