"""`wast fit -m`: plans and checks every job, then hands them to Hydra's launcher."""

import secrets
import shlex
import signal
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from importlib.util import find_spec
from multiprocessing import parent_process
from pathlib import Path

from hydra import compose
from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from wast_gpu.cli.compose import CONFIG, default_out, hydra_session, literal, override, resolve, restored
from wast_gpu.cli.status import FAILED, INTERRUPTED, complain
from wast_gpu.data.keys import show
from wast_gpu.data.text import count
from wast_gpu.errors import InputError
from wast_gpu.runs import job
from wast_gpu.runs.api import contrast
from wast_gpu.runs.folder import RunFolder, file_name
from wast_gpu.runs.progress import say
from wast_gpu.runs.record import Identity
from wast_gpu.runs.settings import Settings
from wast_gpu.runs.sharing import Share, divide, place
from wast_gpu.runs.source import read_table
from wast_gpu.runs.tracking import log_table

EXTRAS = {"joblib": "joblib", "slurm": "slurm", "submitit_slurm": "slurm", "submitit_local": "slurm"}
PLUGINS = {"joblib": "hydra_plugins.hydra_joblib_launcher", "slurm": "hydra_plugins.hydra_submitit_launcher"}


@dataclass(frozen=True)
class Sweep:
    """What Hydra calls for each job, perhaps in another process or on another machine."""

    folder: Path
    id: str
    jobs: Sequence[tuple[Settings, dict[str, str]]]
    share: Share | None

    @property
    def stop_file(self) -> Path:
        return self.folder / f".stop-{self.id}"

    def __call__(self, config: DictConfig) -> int:
        settings, varied = self.jobs[HydraConfig.get().job.num]
        name = Path(str(settings.out)).name
        try:
            return self._run(name, settings, varied)
        except (InputError, OSError, MemoryError) as error:
            return complain(error, name)
        finally:
            if parent_process():
                # A worker that Ctrl-C finds idle would take the pool down before the others have saved.
                signal.signal(signal.SIGINT, signal.SIG_IGN)

    def _run(self, name: str, settings: Settings, varied: dict[str, str]) -> int:
        # The folder was found free when the sweep began, so a run in it is this job's, from before a requeue.
        settings = replace(settings, existing="resume")
        with self.share.take(settings, self.folder) if self.share else nullcontext(settings) as settings:
            if self.stop_file.exists():
                return INTERRUPTED
            identity = Identity(sweep=self.id, varied=varied)
            outcome = job.start(read_table(settings), settings, identity, self.stop_file.exists)
        summary = outcome.posterior.summary
        verdict = "converged" if summary["converged"] else "HAS NOT CONVERGED"
        misfit = {"small": " It has a small misfit.", "serious": " THE MODEL DOES NOT FIT."}
        fit = misfit.get(summary["misfit"], "")
        print(f"{name}: {verdict} after {summary['sweeps']:,} sweeps.{fit}", flush=True)
        if outcome.signal:
            self.stop_file.touch()
            return 128 + outcome.signal
        return INTERRUPTED if summary["stopped"] == "interrupted" else 0


def run_sweep(paths: Sequence[str], keys: Mapping[str, str]) -> int:
    _require_plugin(keys.get("hydra/launcher") or keys.get("launcher", "basic"))
    overrides = [override(key, text, sweep=True) for key, text in keys.items()]
    if paths:
        overrides.append(f"file={','.join(map(literal, paths))}")
    with hydra_session():
        hydra = GlobalHydra.instance().hydra
        assert hydra is not None
        config = hydra.compose_config(CONFIG, overrides, RunMode.MULTIRUN)
        launcher = config.hydra.runtime.choices["hydra/launcher"]
        sweep = _plan(config, overrides, dict(keys), launcher)
        # Hydra uses this path itself, so it comes from a resolver, whose result is never parsed.
        OmegaConf.register_new_resolver("wast_sweep", sweep.folder.__str__, replace=True)
        overrides.append("hydra.sweep.dir=${wast_sweep:}")
        if launcher == "joblib" and sweep.share:
            overrides.append(f"hydra.launcher.n_jobs={sweep.share.slots}")
        folder = RunFolder(sweep.folder)
        with folder.locked():
            for settings, _ in sweep.jobs:
                _clear(settings)
            say(f"{count(len(sweep.jobs), 'job')}, in {folder}")
            if sweep.share is None:
                say("Waiting for Slurm. After Ctrl-C the jobs go on, and `scancel` stops them.")
            try:
                with _stopping(sweep) if sweep.share else nullcontext():
                    batches = hydra.multirun(CONFIG, sweep, overrides)
            except RuntimeError as error:
                if launcher != "submitit_slurm":
                    raise
                say(f"wast: Slurm did not finish the jobs; their logs are in {folder}/.submitit. {error}")
                return FAILED
    statuses = [result.return_value for batch in batches for result in batch]
    if sweep.share is None:
        for (settings, _), status in zip(sweep.jobs, statuses, strict=True):
            verdict = "failed, and its log is in .submitit" if status else "finished"
            print(f"{Path(str(settings.out)).name}: {verdict}.")
    if max(statuses) >= INTERRUPTED:
        say("Stopped. To go on, repeat the command with existing=resume and this out.")
    elif not any(statuses):
        _contrast(sweep)
    print(f"The jobs are in {folder}\nTo pool and tabulate them: wast report {shlex.quote(str(folder))}")
    return max(statuses)


def _contrast(sweep: Sweep) -> None:
    """The jobs are whole without it, so jobs that cannot be contrasted are no failure."""
    settings = sweep.jobs[0][0]
    if len(sweep.jobs) < 2:
        return
    try:
        found = contrast(sweep.folder, out=sweep.folder)
    except InputError as error:
        say(f"The jobs are not set side by side. {error}")
        return
    print(f"They are side by side in {sweep.folder / 'contrast.html'}")
    log_table("contrast", found.table, settings, sweep.id, sweep.folder)


def _plan(config: DictConfig, overrides: list[str], keys: dict[str, str], launcher: str) -> Sweep:
    """Composes and checks every job now, so that a slip in the last one does not wait for the first."""
    params = [f"{key}={text}" for key, text in (config.hydra.sweeper.params or {}).items()]
    parsed = OverridesParser.create().parse_overrides([*params, *config.hydra.overrides.task])
    lines = BasicSweeper.split_arguments(parsed, None)[0]
    planned = [resolve(compose(CONFIG, list(line))) for line in lines]
    values = [dict(word.split("=", 1) for word in line) for line in lines]
    varying = [key for key in values[0] if len({each[key] for each in values}) > 1]
    if len({tuple(each.values()) for each in values}) < len(values):
        raise InputError("Two jobs of the sweep are the same: a value is repeated.")

    folder = Path(planned[0].out or default_out(planned[0], keys))
    if RunFolder(folder).holds_run:
        raise InputError(f"{RunFolder(folder)} holds a run. With -m, out is the parent of the jobs' folders.")
    jobs: list[tuple[Settings, dict[str, str]]] = []
    taken: set[str] = set()
    for settings, each in zip(planned, values, strict=True):
        varied = {key: _typed(key, each[key]) for key in varying}
        name = file_name(Identity(varied=varied).label() or "job")
        name = f"{name}_{len(jobs)}" if name.casefold() in taken else name
        taken.add(name.casefold())
        jobs.append((replace(settings, out=str(folder / name)), varied))
        _check(jobs[-1][0], name, here=launcher != "submitit_slurm")

    share = None
    if launcher == "submitit_slurm":
        # Not every cluster hides the cores that a job was not given.
        cores = config.hydra.launcher.cpus_per_task
        jobs = [(replace(settings, threads=settings.threads or cores), varied) for settings, varied in jobs]
    else:
        most = 1 if launcher == "basic" else config.hydra.launcher.get("n_jobs", -1)
        most = most if most > 0 else None
        placed = place([settings for settings, _ in jobs], most)
        share = divide(placed, most)
        jobs = [(placed[number], jobs[number][1]) for number in share.order(placed)]
    return Sweep(folder, _sweep_id(jobs), jobs, share)


def _typed(key: str, text: str) -> str:
    """A value without the quotes and escapes that it took to get through Hydra."""
    value = OverridesParser.create().parse_override(f"{key}={text}").value()
    return show(restored(value[0] if isinstance(value, list) and len(value) == 1 else value))


def _check(settings: Settings, name: str, here: bool) -> None:
    """A cluster's hardware cannot be checked from where its jobs are sent."""
    folder = RunFolder(str(settings.out))
    if settings.existing == "refuse" or not folder.holds_run:
        folder.require_free()
    try:
        table = read_table(settings)
        if here:
            job.check(table, settings)
        else:
            settings.model_of(table)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _sweep_id(jobs: Sequence[tuple[Settings, dict[str, str]]]) -> str:
    """Jobs that join a resumed sweep join its group."""
    for settings, _ in jobs:
        folder = RunFolder(str(settings.out))
        if settings.existing == "resume" and folder.holds_run and (earlier := folder.open().identity.sweep):
            return file_name(earlier)
    return f"{Path(str(jobs[0][0].out)).parent.name[:80]}-{secrets.token_hex(3)}"


def _clear(settings: Settings) -> None:
    folder = RunFolder(str(settings.out))
    if settings.existing == "overwrite" and folder.holds_run:
        with folder.locked():
            folder.clear()


def _require_plugin(launcher: str) -> None:
    extra = EXTRAS.get(launcher)
    if extra and not (find_spec("hydra_plugins") and find_spec(PLUGINS[extra])):
        raise InputError(f'launcher={launcher} needs an extra. In a clone of WaST: pip install ".[{extra}]"')


@contextmanager
def _stopping(sweep: Sweep) -> Iterator[None]:
    """Turns the first signal into a file that every job watches, so that all of them save."""

    def handle(number: int, frame: object) -> None:
        if heard:
            raise KeyboardInterrupt
        heard.append(number)
        sweep.stop_file.touch()

    heard: list[int] = []
    sweep.stop_file.unlink(missing_ok=True)
    earlier = {number: signal.signal(number, handle) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)
        sweep.stop_file.unlink(missing_ok=True)
