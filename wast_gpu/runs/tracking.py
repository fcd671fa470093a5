"""One Weights & Biases run per job. Whatever goes wrong in it, sampling goes on."""

import os
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from wast_gpu.base.model import Model
from wast_gpu.runs.agent import under_agent
from wast_gpu.runs.progress import say
from wast_gpu.runs.record import Record
from wast_gpu.runs.settings import Settings
from wast_gpu.sampling.base import Sampler
from wast_gpu.stats.columns import Columns
from wast_gpu.stats.diagnostics import Diagnostics
from wast_gpu.stats.parameters import by_name

if TYPE_CHECKING:
    from wast_gpu.stats.posterior import Posterior

LOG_SECONDS = 1.0
MOST_CHAINS = 16
MOST_ROWS = 500
FINISH_SECONDS = 120.0  # for the last uploads, which W&B would wait for without end
# W&B's system monitor asks cloud metadata addresses what machine it is on, even offline.
OFF_THE_NETWORK: dict[str, Any] = {
    "x_disable_stats": True,
    "x_disable_meta": True,
    "x_disable_machine_info": True,
}


class Tracker:
    """A context manager. With no folder for its files, or when disabled, it does nothing."""

    def __init__(self, record: Record, model: Model, folder: Path | None) -> None:
        self._record, self._model, self._folder = record, model, folder
        self._run: Any = None
        self._working = folder is not None and record.settings.wandb.mode != "disabled"
        self._started, self._next_log = time.monotonic(), 0.0
        self._diagnosed: Diagnostics | None = None

    def __enter__(self) -> Self:
        try:
            self._attempt(self._start)
        except BaseException as error:  # such as Ctrl-C, after which `with` would not close the run
            self.__exit__(type(error))
            raise
        return self

    def __exit__(self, raised: type[BaseException] | None, *error: object) -> None:
        self._working = self._run is not None
        self._attempt(lambda: self._run.finish(exit_code=int(raised is not None)))

    def sweep(self, sampler: Sampler, draws: Any, found: Diagnostics | None, rate: float, last: bool) -> None:
        """Logs the newest of (chain, sweep) draws, every second at first and more rarely as the run ages."""
        now = time.monotonic()
        if self._working and (last or now >= self._next_log):
            self._next_log = now + max(LOG_SECONDS, (now - self._started) / 200)
            values = {"sweeps_per_second": rate} | self._chains(draws)
            values |= {f"acceptance/{move}": share for move, share in sampler.acceptance().items()}
            if found is not self._diagnosed and found is not None and not last:
                self._diagnosed = found
                values |= _figures(found)
            self.log(sampler.sweep, values, commit=not last)

    def log(self, step: int, values: dict[str, Any], commit: bool = True) -> None:
        """The sweep is an axis of our own. W&B drops a row whose own step goes back, as after a kill."""
        self._attempt(lambda: self._run.log(values | {"sweep": int(step)}, commit=commit))

    def results(self, posterior: "Posterior", files: Sequence[Path]) -> None:
        self._attempt(lambda: self._log_results(posterior, files))

    def _attempt(self, action: Callable[[], object]) -> None:
        if not self._working:
            return
        assert self._folder is not None
        try:
            # W&B keeps copies of an artifact's files there until they are synced.
            with _environment("WANDB_DATA_DIR", str(self._folder / "wandb")):
                action()
        except Exception as error:
            self._working = False
            say(f"Weights & Biases failed, and the run goes on without it: {error}")

    def _start(self) -> None:
        os.environ.setdefault("WANDB_ERROR_REPORTING", "false")  # or it reports on itself, even offline
        import wandb

        assert self._folder is not None
        settings, identity = self._record.settings, self._record.identity
        where: dict[str, Any] = {
            "id": identity.id,
            "mode": settings.wandb.mode,
            "project": settings.wandb.project,
            "entity": settings.wandb.entity,
        }
        config = settings.tree()
        if under_agent():
            # Whatever we name would beat the agent's environment, and hide the run from its sweep.
            where = {"mode": "online"} if settings.wandb.mode == "online" else {}
            # A sweep's own keys beat ours too, so its `model` would take the place of that whole group.
            config = settings.flat()
        own: dict[str, Any] = {"console": "off", "silent": where.get("mode") == "offline"}
        own |= {"x_save_requirements": False, "finish_timeout": FINISH_SECONDS}
        self._run = wandb.init(
            **where,
            resume="allow",  # offline too, or syncing a later log would start the run anew
            dir=self._folder,
            group=settings.wandb.group or identity.sweep,
            name=settings.wandb.name or self._folder.name,
            job_type="fit",
            config=config | {"versions": self._record.versions},
            reinit="create_new",  # the caller may have a run of its own
            settings=wandb.Settings(disable_git=True, symlink=False, **own | OFF_THE_NETWORK),
        )
        self._run.define_metric("sweep")
        self._run.define_metric("*", step_metric="sweep")
        if settings.progress:
            online = "" if self._run.offline else f" and at {self._run.url}"
            _say_once(f"The W&B log is in {self._folder / 'wandb'}{online}")

    def _chains(self, draws: Any) -> dict[str, float]:
        last = draws[:MOST_CHAINS, -1]
        series = {name: values for name, (_, values) in by_name(last, self._model).items()}
        series["log_score"] = last.log_score
        return {
            f"{name}/chain_{chain}": float(value)
            for name, values in series.items()
            for chain, value in enumerate(values)
            if np.isfinite(value)
        }

    def _log_results(self, posterior: "Posterior", files: Sequence[Path]) -> None:
        import wandb

        assert self._folder is not None
        values: dict[str, Any] = _figures(posterior.diagnostics)
        values[f"{self._model.feature}_table"] = _table(next(iter(posterior.core_tables().values())))
        values |= {f"figures/{file.stem}": wandb.Image(str(file)) for file in files if file.suffix == ".png"}
        self.log(posterior.sample.effort.sweeps, values)
        self._run.summary.update(posterior.summary)
        artifact = wandb.Artifact(f"results-{self._record.identity.id}", type="results")
        for file in files:
            artifact.add_file(str(file), file.relative_to(self._folder).as_posix(), skip_cache=True)
        self._run.log_artifact(artifact)


def log_table(name: str, table: Columns, settings: Settings, group: str, folder: Path) -> None:
    """A table about a whole sweep, as a run of its own in the sweep's group."""
    if settings.wandb.mode == "disabled":
        return
    try:
        os.environ.setdefault("WANDB_ERROR_REPORTING", "false")
        import wandb

        quiet: dict[str, Any] = {"console": "off", "silent": True, "x_save_requirements": False}
        own = wandb.Settings(disable_git=True, finish_timeout=FINISH_SECONDS, **quiet | OFF_THE_NETWORK)
        where: dict[str, Any] = {key: getattr(settings.wandb, key) for key in ("mode", "project", "entity")}
        where |= {"dir": folder, "group": settings.wandb.group or group, "name": name, "job_type": name}
        with (
            _environment("WANDB_DATA_DIR", str(folder / "wandb")),
            wandb.init(**where, reinit="create_new", settings=own) as run,
        ):
            run.log({name: _table(table)})
    except Exception as error:
        say(f"Weights & Biases failed, so the {name} is not logged: {error}")


def _table(table: Columns) -> Any:
    import wandb

    return wandb.Table(list(table.headings), list(map(list, table.take(slice(MOST_ROWS)).rows())))


@cache
def _say_once(message: str) -> None:
    """An analysis opens a run's log anew at each of its turns."""
    say(message)


def _figures(found: Diagnostics) -> dict[str, float]:
    return {"max_rhat": found.max_rhat, "min_ess": found.min_ess, "median_ess": found.median_ess}


@contextmanager
def _environment(name: str, value: str) -> Iterator[None]:
    earlier = os.environ.get(name)
    os.environ[name] = value
    try:
        yield
    finally:
        if earlier is None:
            del os.environ[name]
        else:
            os.environ[name] = earlier
