"""One job from start to end: a new run or a resumed one, sampled, saved and reported."""

import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, replace
from signal import SIGINT
from typing import Any

from wast_gpu.base.model import Model
from wast_gpu.data.preview import as_line, preview
from wast_gpu.data.table import Table
from wast_gpu.data.text import count
from wast_gpu.errors import InputError
from wast_gpu.models.registry import model_class
from wast_gpu.runs import changes, devices, first_tree
from wast_gpu.runs.advice import Adviser, point_to_atlas
from wast_gpu.runs.folder import RunFolder
from wast_gpu.runs.loop import Surroundings, run_sampler
from wast_gpu.runs.progress import Progress, if_slow, say, say_notes, setting_up
from wast_gpu.runs.publish import posterior_of, publish
from wast_gpu.runs.record import Identity, Record, installed_versions
from wast_gpu.runs.settings import Settings, flatten
from wast_gpu.runs.signals import Signals
from wast_gpu.runs.source import locate
from wast_gpu.runs.tracking import Tracker
from wast_gpu.sampling.base import ParticleSampler, Sampler
from wast_gpu.sampling.hardware import Hardware
from wast_gpu.stats.posterior import Posterior
from wast_gpu.stats.sample import Effort

TREE_SHARE = 0.25  # of the time, the most that goes to a tree which has to be fitted first


@dataclass(frozen=True)
class Outcome:
    """signal: the one that stopped the run, if any did."""

    posterior: Posterior
    folder: RunFolder | None
    signal: int | None


def start(
    table: Table,
    settings: Settings,
    identity: Identity | None = None,
    cancelled: Callable[[], bool] = lambda: False,
) -> Outcome:
    """Fits a table. With no `out`, nothing is written."""
    folder = None if settings.out is None else RunFolder(settings.out)
    model, hardware = check(table, settings)
    record = new_record(table, settings, hardware, identity)
    seconds = 60 * settings.sampler.max_minutes
    with folder.locked() if folder else nullcontext():
        job = _Job(model, folder, cancelled)
        if folder is None or (folder.holds_run and settings.existing == "overwrite"):
            # The old run stays until the new one is known to work.
            return job.run(record, seconds, built=folder.clear if folder else None)
        if folder.holds_run and settings.existing == "resume":
            record = changes.with_table(changes.amend(folder.open(), settings.flat()), table)
            model, _ = check(record.table, record.settings)
            return replace(job, model=model).run(record, seconds - record.effort.wall_seconds)
        folder.require_free()
        job.save(record)
        return job.run(record, seconds, refused=folder.clear)


def new_record(
    table: Table, settings: Settings, hardware: Hardware, identity: Identity | None = None
) -> Record:
    effort = Effort(
        settings.sampler.name, hardware.device, hardware.backend, 0, 0, 1, 0.0, 0.0, "interrupted"
    )
    return Record(table, settings, effort, identity or Identity())


def resume(folder: RunFolder, keys: Mapping[str, Any]) -> Outcome:
    """Goes on from the last checkpoint, for `sampler.max_minutes` more."""
    folder.require_run()
    with folder.locked():
        record = reopened(folder, keys)
        model, _ = check(record.table, record.settings)
        return _Job(model, folder, lambda: False).run(record, 60 * record.settings.sampler.max_minutes)


def reopened(folder: RunFolder, keys: Mapping[str, Any]) -> Record:
    """The last checkpoint with new keys. It refuses whatever would make it another run."""
    keys = flatten(keys)
    if "out" in keys:
        raise InputError("A run goes on in its own folder, so it takes no out. Copy the folder first.")
    record = folder.open()
    changes.check_copy(record, folder)
    moved = record.settings.out != str(folder.path)
    if moved and record.settings.wandb.mode == "online" and "wandb.mode" not in keys:
        # It may be someone else's, and name a project that the user does not mean to write to.
        say("The run was made elsewhere, so it is tracked offline unless you add wandb.mode=online.")
        keys["wandb.mode"] = "offline"
    record = changes.amend(record, changes.edited_settings(record, folder) | keys)
    record = changes.with_source(record, keys)
    settings = replace(record.settings, out=str(folder.path))
    return replace(record, settings=locate(settings) if settings.file else settings)


def sample(
    record: Record, folder: RunFolder | None, seconds: float, table_shown: bool = False
) -> tuple[Record, int | None]:
    """One turn of a run whose results are written later, with the signal that stopped it, if any did.

    The caller holds the folder's lock.
    """
    job = _Job(record.settings.model_of(record.table), folder, lambda: False, table_shown)
    with job.sampled(record, seconds) as (record, signal, _):
        return record, signal


def check(table: Table, settings: Settings) -> tuple[Model, Hardware]:
    """Makes every refusal that needs no compiled code."""
    used = model_class(settings.model.name).uses(table, settings.model)
    for key in ("routes", "tree"):
        if getattr(settings.data, key) is not None and key not in used:
            raise InputError(f"data.{key} has no meaning with model={settings.model.name}. Leave it out.")
    model = settings.model_of(first_tree.stand_in(table, settings))
    model.check_options(settings.sampler)
    return model, devices.check(model, settings)


@dataclass(frozen=True)
class _Job:
    model: Model
    folder: RunFolder | None
    cancelled: Callable[[], bool]
    table_shown: bool = False

    def save(self, record: Record) -> None:
        if self.folder:
            self.folder.save(record)

    def run(
        self,
        record: Record,
        seconds: float,
        built: Callable[[], None] | None = None,
        refused: Callable[[], None] | None = None,
    ) -> Outcome:
        """built, refused: what to do once the sampler has been built, or has refused the job."""
        if not record.effort.sweeps and not self.table_shown:
            point_to_atlas(self.model, record.table, record.settings)
        if first_tree.is_awaited(record.table, record.settings):
            began = time.monotonic()
            record = self._with_first_tree(record, TREE_SHARE * seconds)
            job = replace(self, model=record.settings.model_of(record.table), table_shown=True)
            return job.run(record, seconds - (time.monotonic() - began), built, refused)
        with self.sampled(record, seconds, built, refused) as (record, signal, tracker):
            if record.effort.stopped == "interrupted" and self.folder and not _finished(record, seconds):
                say(f"Stopped and saved at sweep {record.effort.sweeps:,}. Writing the results so far.")
            posterior = posterior_of([record])
            if self.folder:
                tracker.results(posterior, publish(posterior, self.folder, record.settings.report))
        return Outcome(posterior, self.folder, signal)

    def _with_first_tree(self, record: Record, seconds: float) -> Record:
        """That fit is not saved, so a run that is stopped in it begins it again."""
        table, settings = record.table, first_tree.tree_settings(record.settings)
        model, hardware = check(table, settings)
        if settings.progress:
            say("There is no data.tree, so a tree is fitted first.")
        with _Job(model, None, self.cancelled).sampled(
            new_record(table, settings, hardware), seconds
        ) as turn:
            fit, signal, _ = turn
        if fit.effort.stopped == "interrupted":
            raise KeyboardInterrupt if signal in (None, SIGINT) else SystemExit(128 + (signal or 0))
        table = first_tree.with_consensus(table, posterior_of([fit]))
        say_notes(first_tree.fitted_notes(table))
        return replace(record, table=table)

    @contextmanager
    def sampled(
        self,
        record: Record,
        seconds: float,
        built: Callable[[], None] | None = None,
        refused: Callable[[], None] | None = None,
    ) -> Iterator[tuple[Record, int | None, Tracker]]:
        sampler, adviser = None, Adviser(self.model, record, seconds)
        if reason := _finished(record, seconds):
            say(f"{reason} Only its results are written again.")
        else:
            hardware = self._place(record)
            self._announce(record, hardware)
            adviser.at_start(hardware)
            try:
                sampler, record = self._build(record, hardware)
            except InputError:
                if refused:
                    refused()
                raise
            if built:
                built()
            self.save(record)
        if self.folder:
            self.folder.describe(record)

        with Tracker(record, self.model, self.folder.path if self.folder else None) as tracker:
            with Signals() as signals:
                if sampler:
                    progress = Progress(record.settings.progress, record.identity.label())
                    around = Surroundings(
                        self.save, seconds, signals, tracker, progress, self.cancelled, adviser.on_the_way
                    )
                    record = run_sampler(sampler, self.model, record, around)
                self.save(record)
            yield record, signals.stop, tracker

    def _place(self, record: Record) -> Hardware:
        settings, earlier = record.settings, record.effort.device if record.snapshot else None
        with if_slow("Timing the CPU and the card. Naming the device skips this.", settings.progress):
            hardware, reason = devices.settle(self.model, settings, earlier)
        if reason:
            say(reason)
        return hardware

    def _announce(self, record: Record, hardware: Hardware) -> None:
        problem, done = self.model.problem, record.effort.sweeps
        if not done:
            say_notes(self.model.notes)
        if not done and not self.table_shown:
            table = record.table
            for line in preview(table) if record.settings.progress else map(as_line, table.notes):
                say(line)
        if record.settings.progress:
            stage = f"Going on from sweep {done:,} with" if done else "Fitting"
            size = f"{count(problem.nodes, 'node')} and {count(problem.traits, 'trait')}"
            threads = f", {count(hardware.threads, 'thread')}" if hardware.device == "cpu" else ""
            place = f", in {self.folder}" if self.folder else ""
            say(f"{stage} {size} ({hardware.backend} on {hardware.device}{threads}){place}")

    def _build(self, record: Record, hardware: Hardware) -> tuple[Sampler, Record]:
        """The sampler at the record's sweep, and the record with the sampler's own choices pinned."""
        settings = record.settings
        with setting_up(hardware.backend, settings.progress), _kernel_failures(hardware) as failures:
            sampler = self.model.sampler(settings.sampler, hardware, settings.seed)
        if failures:  # its kernels gave way
            hardware = replace(hardware, backend="torch")
        if record.snapshot:
            try:
                sampler.restore(record.snapshot)
                if sampler.sweep != record.effort.sweeps:
                    raise ValueError("its sweeps do not match its draws")
            except (ValueError, LookupError, TypeError, RuntimeError) as error:
                raise InputError(
                    f"The checkpoint in {self.folder} does not fit its sampler: {error}"
                ) from error
        pinned = {"backend": hardware.backend, "sampler.chains": sampler.chains}
        if isinstance(sampler, ParticleSampler):
            pinned["sampler.particles"] = sampler.particles
        elif settings.sampler.sweeps is None or sampler.warmup < settings.sampler.sweeps:
            pinned["sampler.warmup"] = sampler.warmup
        return sampler, replace(
            record,
            settings=settings.changed(pinned),
            effort=replace(
                record.effort, device=hardware.device, backend=hardware.backend, stopped="interrupted"
            ),
            versions=installed_versions(),
            snapshot=sampler.snapshot(),
        )


def _kernel_failures(hardware: Hardware) -> AbstractContextManager[list[str]]:
    """Only a run with kernels imports their guard, and torch with it."""
    if hardware.backend != "triton":
        return nullcontext([])

    from wast_gpu.sampling import guard

    return guard.watching()


def _finished(record: Record, seconds: float) -> str | None:
    """Why there is nothing left to sample, if so."""
    effort, target = record.effort, record.settings.sampler.sweeps
    if effort.sweeps == target:
        return (
            f"The run has done its {count(target, 'sweep')}; a larger sampler.sweeps, or null, lengthens it."
        )
    # The bar may have been raised since the run stopped.
    if target is None and effort.stopped == "converged" and Posterior(record.sample()).converged:
        return f"The run has converged; a sampler.sweeps above {effort.sweeps} lengthens it."
    if target is None and effort.stopped == "time" and seconds <= 0:
        return "The run has used its sampler.max_minutes."
    return None
