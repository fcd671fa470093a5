"""The CPU time of the same sweeps in two checkouts, which take turns so that both meet the same machine."""

import statistics
import sys
import time

from checkouts.cases import looms_folder

SWEEPS = {"default": 10, "finished": 50, "tree": 50}  # in a turn, by model
TURNS = 40
SLOWEST = 1.05


def serve():
    """Reads the name of a model from each line, sweeps one chain for a turn, and prints the CPU seconds."""
    import wast_gpu
    from wast_gpu.sampling.hardware import choose
    from wast_gpu.sampling.settings import SamplerSettings

    table = looms_folder() and looms_folder() / "matrix.csv"
    samplers = {}
    for name in map(str.strip, sys.stdin):
        if name not in samplers:
            model = wast_gpu.fit(table, model=name, sampler={"sweeps": 4}, progress=False, threads=1).model
            settings = SamplerSettings(chains=1, warmup=100)
            samplers[name] = model.sampler(settings, choose("cpu", "numba", 1), 0)
            samplers[name].advance(100)
        began = time.process_time()
        samplers[name].advance(SWEEPS[name])
        print(time.process_time() - began, flush=True)


def _turn(server, name):
    print(name, file=server.stdin, flush=True)
    return float(server.stdout.readline())


def compare(old, new):
    """old, new: processes that `serve`. Yields whether each model is as fast as it was."""
    for name, sweeps in SWEEPS.items():
        seconds = {old: [], new: []}
        for turn in range(TURNS):
            for server in (old, new) if turn % 2 else (new, old):
                seconds[server].append(_turn(server, name))
        ratios = [after / before for before, after in zip(seconds[old], seconds[new], strict=True)]
        low, ratio, high = statistics.quantiles(ratios)
        print(
            "as fast  " if ratio <= SLOWEST else "SLOWER   ",
            f"model={name}: a sweep took {1000 * statistics.median(seconds[old]) / sweeps:.2f} ms, and now",
            f"{ratio:.3f} times that (the median of {TURNS} turns; quartiles {low:.3f} and {high:.3f})",
        )
        yield ratio <= SLOWEST
