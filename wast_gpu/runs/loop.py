"""Advancing a sampler's chains until they converge, run out of sweeps or time, or are stopped."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, replace

from wast_gpu.base.model import Model
from wast_gpu.runs.course import Chains, Particles
from wast_gpu.runs.progress import Progress
from wast_gpu.runs.record import Record
from wast_gpu.runs.signals import Signals
from wast_gpu.runs.tallies import Tallier
from wast_gpu.runs.tracking import Tracker
from wast_gpu.sampling.base import ParticleSampler, Sampler

CHUNK_SECONDS = 0.6  # threads wait for each other at the end of a chunk


@dataclass(frozen=True)
class Surroundings:
    """What sampling needs from the job around it. seconds: the time that it may take."""

    save: Callable[[Record], None]
    seconds: float
    signals: Signals
    tracker: Tracker
    progress: Progress
    cancelled: Callable[[], bool]
    advise: Callable[[int, float], None] = lambda sweeps, elapsed: None


def run_sampler(sampler: Sampler, model: Model, record: Record, around: Surroundings) -> Record:
    """Runs at least one sweep, in chunks short enough for a signal to be answered promptly."""
    tallier = Tallier(sampler, model, record)
    course = (Particles if isinstance(sampler, ParticleSampler) else Chains)(sampler, model, record)
    target, interval = record.settings.sampler.sweeps, record.settings.sampler.checkpoint_seconds
    monitor, chunk, saved, stopped = course.monitor, 1, 0.0, ""

    def so_far(stopped: str = "interrupted") -> Record:
        return replace(course.record(stopped), tallies=tallier.kept())

    with closing(around.progress):
        while not stopped:
            check, done, before = target or course.next_check(), sampler.sweep, course.elapsed
            draws = course.advance(min(done + chunk, check, tallier.due))
            tallier.visit()
            rate = (sampler.sweep - done) / max(course.elapsed - before, 1e-6)
            chunk = max(min(int(rate * min(CHUNK_SECONDS, interval)), 4 * chunk), 1)

            if sampler.sweep == check and (verdict := "sweeps" if target else course.verdict()):
                stopped = verdict
            elif around.signals.stop or around.cancelled():
                stopped = "interrupted"
            elif not target and course.elapsed >= around.seconds:
                stopped = "time"
            else:
                around.advise(sampler.sweep, course.elapsed)
                if monitor.stale:
                    monitor.refresh(course.draws())
                if course.elapsed - saved >= interval:
                    around.save(so_far())
                    saved = course.elapsed
                around.signals.pass_on(lambda: around.save(so_far()))

            around.tracker.sweep(sampler, draws, monitor.latest, rate, last=bool(stopped))
            share, stage = course.stage(around.seconds)
            share = sampler.sweep / target if target else share
            around.progress.update(share, sampler.sweep, stage, monitor.rhat, monitor.ess)
    return so_far(stopped)
