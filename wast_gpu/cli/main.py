"""The entry point: picks the command, and turns what goes wrong into one message and an exit status."""

import io
import os
import sys
from collections.abc import Sequence
from difflib import get_close_matches
from importlib import import_module

from wast_gpu.cli.status import INTERRUPTED, complain
from wast_gpu.errors import InputError

# Each is a module here, with `main(arguments)` and, for --help, its docstring or `manual()`.
COMMANDS = {
    "analyse": ("[FILE] [key=value ...]", "tree or wave? Fit both, compare them, and write one page"),
    "fit": ("[FILE] [key=value ...] [-m]", "infer the graph; with no FILE, a simulated example"),
    "resume": ("RUN [key=value ...]", "go on from the last checkpoint, or lengthen a run"),
    "report": ("RUN [RUN ...] [out=DIR]", "redraw the results, pool runs, or tabulate a sweep"),
    "data": ("FILE [key=value ...]", "print the table as it is read"),
    "simulate": ("GRAPH [key=value ...]", "simulate a table on a graph"),
    "compare": ("RUN RUN ...", "rank models fitted to the same data"),
    "contrast": ("RUN RUN ... [out=DIR]", "set runs side by side, to see whether a finding is robust"),
    "bench": ("[FILE] [key=value ...]", "measure this machine"),
}


def overview() -> str:
    lines = [f"  {f'wast {name} {usage}':39} {purpose}" for name, (usage, purpose) in COMMANDS.items()]
    return "\n".join(
        [
            "WaST infers the contact network behind a table of traits by dialects.\n",
            *lines,
            "\n`wast COMMAND --help` gives a command's keys. Try `wast analyse` first.",
        ]
    )


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a name that the terminal cannot show is no reason to fail
            stream.reconfigure(errors="backslashreplace")
    try:
        status = _dispatch(list(sys.argv[1:] if arguments is None else arguments))
        sys.stdout.flush()
        return status
    except BrokenPipeError:
        # As after `wast data FILE | head`. Python would otherwise complain as it flushes on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except KeyboardInterrupt:
        print("wast: interrupted.", file=sys.stderr)
        return INTERRUPTED
    except (InputError, OSError, MemoryError) as error:
        return complain(error)


def _dispatch(arguments: list[str]) -> int:
    name, *rest = arguments or ["--help"]
    if name == "help" and rest:
        name, rest = rest[0], ["--help"]
    if name in ("-h", "--help", "help"):
        print(overview())
        return 0
    if name == "--version":
        from importlib.metadata import version

        print(f"wast {version('wast-gpu')}")
        return 0
    name = "analyse" if name == "analyze" else name
    if name not in COMMANDS:
        near = [f"fit {name}"] if os.path.exists(name) else get_close_matches(name, COMMANDS, 1)
        hint = f"Did you mean `wast {near[0]}`?" if near else f"The commands are {', '.join(COMMANDS)}."
        raise InputError(f"There is no command {name!r}. {hint}")
    command = import_module(f"wast_gpu.cli.{name}")
    if "-h" in rest or "--help" in rest:
        print(f"usage: wast {name} {COMMANDS[name][0]}\n\n{command.__doc__}".rstrip())
        if hasattr(command, "manual"):
            print(f"\n{command.manual()}")
        return 0
    return command.main(rest) or 0
