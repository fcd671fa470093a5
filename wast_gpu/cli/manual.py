"""The keys in words, for --help and for docs/settings.md: `python -m wast_gpu.cli.manual`."""

import shutil
import textwrap
from collections.abc import Iterable

from wast_gpu.cli.groups import GROUPS, choices
from wast_gpu.data.keys import show
from wast_gpu.runs import settings
from wast_gpu.runs.settings import KEYS, Settings

INTRODUCTION = """\
# Settings

<!-- Made by `python -m wast_gpu.cli.manual > docs/settings.md`. Edit the dataclasses, not this page. -->

Keys follow the file: `wast fit table.csv model=wave sampler.chains=8`. The [Python API](python.md) takes
the same ones. Paths and names are taken as typed. A list is `a,b` or `[a,b]`, with quotes round a name that
holds a comma. With `-m`, commas part the values of a [sweep](clusters.md), so a list needs its brackets.

## Groups

A group chooses a file in `conf/`, which sets several keys. Keys on the command line win over it.
"""


def help_text(keys: Iterable[str]) -> str:
    """Each key with its default, and what it does."""
    defaults = Settings().flat()
    return columns(
        (f"{key}={'|'.join(choices(key)) if key != 'experiment' else 'NAME'}", GROUPS[key])
        if key in GROUPS
        else (f"{key}={show(defaults[key])}", KEYS[key].metadata["help"])
        for key in keys
    )


def columns(rows: Iterable[tuple[str, str]]) -> str:
    width, indent = min(max(shutil.get_terminal_size().columns, 80), 120), " " * 37
    lines = [
        textwrap.fill(text.replace("`", ""), width, initial_indent=f"  {key:34} ", subsequent_indent=indent)
        for key, text in rows
    ]
    return "\n".join(lines)


def page() -> str:
    defaults = Settings().flat()
    lines = [INTRODUCTION, "| group | choices | meaning |", "|---|---|---|"]
    for group, text in GROUPS.items():
        listed = (
            "see `conf/experiment/`" if group == "experiment" else ", ".join(f"`{x}`" for x in choices(group))
        )
        lines.append(f"| `{group}` | {listed} | {text} |")
    for group, cls in {"": Settings, **settings.GROUPS}.items():
        lines += ["", f"## {f'`{group}`' if group else 'The run'}", "", str(cls.__doc__), ""]
        lines += ["| key | default | meaning |", "|---|---|---|"]
        lines += [
            f"| `{key}` | `{show(defaults[key])}` | {field.metadata['help']} |"
            for key, field in KEYS.items()
            if key.rpartition(".")[0] == group
        ]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    print(page(), end="")
