"""Compiling kernels for a card that is not there, to see what they would ask of it."""

import re
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from tempfile import NamedTemporaryFile
from types import SimpleNamespace
from typing import Any, NamedTuple
from unittest.mock import patch

import triton
from triton.backends.compiler import GPUTarget
from triton.compiler import make_backend
from triton.runtime.jit import JITFunction, create_function_from_signature

from wast_gpu.sampling import guard


class Launch(NamedTuple):
    kernel: Any
    arguments: tuple[Any, ...]
    keywords: dict[str, Any]  # the constants, and the compiler's options

    @property
    def name(self) -> str:
        return f"{self.kernel.fn.__module__.removeprefix('wast_gpu.models.')}.{self.kernel.fn.__name__}"

    def variant(self) -> str:
        """All that Triton picks the machine code by: the types and constants, and what it sees of sizes."""
        backend = make_backend(GPUTarget("cuda", 80, 32))
        bind = create_function_from_signature(self.kernel.signature, self.kernel.params, backend)
        _, specialisation, options = bind(*self.arguments, **self.keywords)
        return f"{self.name} {specialisation} {options}"


class Built(NamedTuple):
    registers: int  # of each thread
    spills: int  # instructions that store or load what the registers had no room for
    assembly: str  # the machine code, with the lines of source that each instruction comes from


@contextmanager
def caught() -> Iterator[list[Launch]]:
    """Gives a list of the launches that are made inside. No kernel is run, and so none is put on trial."""
    launches = []

    def run(kernel: Any, *arguments: Any, grid: Any, warmup: bool, **keywords: Any) -> None:
        launches.append(Launch(kernel, arguments, keywords))

    with patch.object(JITFunction, "run", run), guard.trusting():
        yield launches


def cubin(launch: Launch, architecture: int) -> bytes:
    """Takes the way of a real launch, up to the point where the driver would load the code."""
    driver = SimpleNamespace(
        get_current_device=lambda: f"sm_{architecture}",
        get_current_stream=lambda device: 0,
        get_current_target=lambda: GPUTarget("cuda", architecture, 32),
    )
    with patch.object(triton.runtime.driver, "_active", driver):
        return launch.kernel.warmup(*launch.arguments, grid=(1,), **launch.keywords).asm["cubin"]


def build(launch: Launch, architecture: int) -> Built:
    with NamedTemporaryFile(suffix=".cubin") as file:
        file.write(cubin(launch, architecture))
        file.flush()

        def read(*command: str) -> str:
            return subprocess.run([*command, file.name], capture_output=True, text=True, check=True).stdout

        usage = dict(re.findall(r"(\w+):(\d+)", read(triton.knobs.nvidia.cuobjdump.path, "-res-usage")))
        assembly = read(triton.knobs.nvidia.nvdisasm.path, "-c", "-gi")
    return Built(int(usage["REG"]), len(re.findall(r"\b(?:STL|LDL)\b", assembly)), assembly)
