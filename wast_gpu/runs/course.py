"""What the run loop does differently for chains and for particles: what it keeps, and when it may stop."""

import time
from dataclasses import replace
from typing import Any

import numpy as np

from wast_gpu.base.model import Model
from wast_gpu.runs.monitor import Monitor
from wast_gpu.runs.record import Record
from wast_gpu.runs.schedule import Kept, Schedule, Store
from wast_gpu.sampling.base import ParticleSampler, Sampler
from wast_gpu.sampling.superchains import can_fork, fork, subchains
from wast_gpu.stats.diagnostics import Bar, evidence_settled, too_few_particles
from wast_gpu.stats.spacing import evenly

CHUNK_BYTES = 16 << 20


class Chains:
    """A sampler with the draws and states that it has given, going on from a record."""

    def __init__(self, sampler: Sampler, model: Model, record: Record) -> None:
        self.sampler, self._start = sampler, record
        self._subchains = record.effort.subchains
        if sampler.sweep <= sampler.warmup and record.effort.sampler == "latent" and can_fork(sampler):
            self._subchains = subchains(sampler.chains)
        self.monitor = Monitor(model, Bar.of(record.settings.tree(), self._subchains))
        self.schedule = schedule = Schedule.plan(model, sampler.chains, sampler.warmup)
        self._draws = Store(schedule, schedule.draws, record.draws)
        self._states = Store(schedule, schedule.states, record.states)
        self._widest = max(CHUNK_BYTES // (sampler.chains * model.bytes_of(model.Draws)), 1)
        self._wall, self._cpu = time.monotonic(), time.process_time()

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._wall

    def next_check(self) -> int:
        """The next sweep at which the run may stop."""
        return self.schedule.next_check(self.sampler.sweep)

    def advance(self, until: int) -> Any:
        """Runs towards the sweep `until`, but no further than the next state to be kept."""
        done = self.sampler.sweep
        if self._subchains and done < self.sampler.warmup:
            until = min(until, self.sampler.warmup)
        elif self._subchains and done == self.sampler.warmup:
            fork(self.sampler)
        next_state = self.schedule.next_state(done)
        draws = self.sampler.advance(min(until, next_state, done + self._widest) - done)
        done = self.sampler.sweep
        self._draws.add(draws, done)
        if done == next_state:
            self._states.add(self.sampler.state()[: self.schedule.state_chains, None], done)
        return draws

    def draws(self) -> Any:
        done = self.sampler.sweep
        kept = self._draws.kept(done)
        assert kept is not None
        return kept.where(self.schedule.sampled(kept.sweeps, done, self.schedule.draws)).values

    def verdict(self) -> str:
        """At a check: why the run should stop, or nothing."""
        return "converged" * self.monitor.converged(self.draws())

    def stage(self, seconds: float) -> tuple[float, str]:
        """The share of the work that is done, and what it is called."""
        warming = self.sampler.sweep < self.sampler.warmup
        return self.elapsed / max(seconds, 1e-9), "warm-up" if warming else "sampling"

    def record(self, stopped: str = "interrupted") -> Record:
        before = self._start.effort
        effort = replace(
            before,
            sweeps=int(self.sampler.sweep),
            cpu_seconds=before.cpu_seconds + time.process_time() - self._cpu,
            wall_seconds=before.wall_seconds + self.elapsed,
            stopped=stopped,
            subchains=self._subchains * int(self.sampler.sweep > self.sampler.warmup),
            acceptance={move: float(rate) for move, rate in self.sampler.acceptance().items()},
        )
        return self._with_sample(replace(self._start, effort=effort, snapshot=self.sampler.snapshot()))

    def _with_sample(self, record: Record) -> Record:
        done, plan = record.effort.sweeps, self.schedule
        effort = replace(
            record.effort,
            discarded=int(plan.discarded(done)),
            thin=plan.thin(done, plan.draws),
            in_warmup=bool(plan.in_warmup(done)),
        )
        draws, states = self._draws.kept(done), self._states.kept(done)
        return replace(
            record, effort=effort, draws=draws, states=states, state_thin=plan.thin(done, plan.states)
        )


class Particles(Chains):
    """The draws are the particles as they stand, which are a sample only at β = 1."""

    sampler: ParticleSampler

    def next_check(self) -> int:
        """The first check leaves the last copies time to part."""
        sweep = self.sampler.warmup + max(self.sampler.warmup // 10, self.sampler.moves)
        while sweep <= self.sampler.sweep:
            sweep += sweep // 20 + 1
        return sweep

    def advance(self, until: int) -> Any:
        done, moves = self.sampler.sweep, self.sampler.moves
        self._particles = self.sampler.advance(min(until - done, moves - done % moves))
        return self._particles

    def draws(self) -> Any:
        return self._particles

    def verdict(self) -> str:
        logs = self.sampler.log_evidence
        if logs and super().verdict():
            return "converged" if evidence_settled(logs) else "sweeps"
        # More sweeps mend neither the evidence nor the number of particles.
        return "sweeps" * (bool(logs) and too_few_particles(self._particles, self.monitor.bar))

    def stage(self, seconds: float) -> tuple[float, str]:
        sampler = self.sampler
        return sampler.climbed, "sampling" if sampler.log_evidence else f"tempering, β = {sampler.heat:.2g}"

    def _with_sample(self, record: Record) -> Record:
        sampler, plan, done = self.sampler, self.schedule, record.effort.sweeps
        states = sampler.state()[: plan.state_chains, evenly(sampler.particles, plan.states)]
        effort = replace(
            record.effort, discarded=min(sampler.warmup, done - 1), in_warmup=not sampler.log_evidence
        )
        return replace(
            record,
            effort=effort,
            draws=Kept(np.full(sampler.particles, done), self._particles),
            states=Kept(np.full(states.shape[1], done), states),
            log_evidence=sampler.log_evidence,
        )
