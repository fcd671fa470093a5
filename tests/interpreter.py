"""Triton picks its interpreter when it is first imported, so its checks get a process of their own."""

import atexit
import os
import subprocess
import sys
from importlib.util import find_spec, module_from_spec, spec_from_file_location
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest


def interpret(module, code):
    """Runs the code among the names of that module. Returns what it wrote on stderr."""
    pytest.importorskip("triton", minversion="3.7")  # the interpreter of 3.6 fails beside numpy 2.4
    start = f"from scripts.cards.interpreter import quicken; quicken(); from {module} import *"
    done = subprocess.run(
        [sys.executable, "-c", f"{start}; {code}; print('checked')"],
        cwd=Path(__file__).parents[1],
        env=os.environ | {"TRITON_INTERPRET": "1", "PYTHONWARNINGS": "ignore"},
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stdout) == (0, "checked\n"), done.stderr
    return done.stderr


def break_kernel(module, old, new=""):
    """Imports the module with one piece of its source replaced. Nothing may have imported it yet."""
    assert module not in sys.modules
    spec = find_spec(module)
    source = Path(spec.origin).read_text("utf-8")
    assert source.count(old) == 1
    # Triton reads a kernel's source again, so it must be in a file.
    folder = TemporaryDirectory()
    atexit.register(folder.cleanup)
    path = Path(folder.name, "broken.py")
    path.write_text(source.replace(old, new), "utf-8")
    spec = spec_from_file_location(module, path)
    sys.modules[module] = module_from_spec(spec)
    spec.loader.exec_module(sys.modules[module])
