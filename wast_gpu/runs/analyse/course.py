"""How an analysis shares its time among the fits and the folds, and how it ends."""

import math
import shlex
import threading
import time
from collections.abc import Mapping
from dataclasses import dataclass, replace

from wast_gpu.data.table import Table
from wast_gpu.report.analysis.words import figures
from wast_gpu.report.analysis.write import write_comparison, write_page
from wast_gpu.runs import first_tree, job
from wast_gpu.runs.analyse.contest import MOST_STAGES, Contest
from wast_gpu.runs.analyse.folder import AnalysisFolder, Contests
from wast_gpu.runs.analyse.rivals import PAIR, TREE, WAVES, Rival
from wast_gpu.runs.progress import say, steps
from wast_gpu.runs.publish import posterior_of, publish
from wast_gpu.runs.record import Record
from wast_gpu.runs.signals import Signals
from wast_gpu.runs.tracking import Tracker
from wast_gpu.stats.heldout.analysis import Analysis, Entrant
from wast_gpu.stats.heldout.folds import FOLDS, RIPE
from wast_gpu.stats.posterior import Posterior
from wast_gpu.words import duration, series

# Of the time, the most that is kept back for writing the results; and the same on a very large table.
MOST_KEPT_BACK, MOST_IF_SHORT = 0.4, 0.7
FIXED_STAGES = RIPE + 4  # the most, with a fixed sampler.sweeps
# Of the time that is left, what folds that have a verdict may take while something else still waits.
PAIR_SHARE, FURTHER_SHARE = 0.4, 0.6


@dataclass(frozen=True)
class Outcome:
    """signal: the one that stopped it, if any did. If it came before the first lead, there is no analysis."""

    analysis: Analysis | None
    folder: AnalysisFolder | None
    signal: int | None


def writing_seconds(table: Table, pages: bool, fits: int) -> float:
    """Roughly what the results take to write."""
    return fits / 2 * (25 + 0.5 * len(table.nodes) + table.cells.size / 5000) / (1 if pages else 8)


@dataclass
class Course:
    """left_out: a sentence on each rival that takes no part. began: by `time.monotonic`."""

    records: dict[Rival, Record]
    contests: Contests
    left_out: list[str]
    folder: AnalysisFolder | None
    began: float
    signal: int | None = None

    def __post_init__(self) -> None:
        self.pair, self._settings = self.contests[PAIR], self.records[WAVES].settings
        self._further = {own[0]: contest for own, contest in self.contests.items() if own != PAIR}
        self._fixed = self._settings.sampler.sweeps is not None

    @property
    def seconds_used(self) -> float:
        fits = sum(record.effort.wall_seconds for record in self.records.values())
        return fits + sum(contest.wall_seconds for contest in self.contests.values())

    def run(self) -> Outcome:
        """The waves and the tree come first, so that a slow further rival cannot cost them their verdict."""
        pair, whole = self.pair, self._left()
        self._warn_of_writing()
        if self._fixed or not pair.stages:
            for rival in PAIR:
                self._fit(rival, min(rival.share * whole, self._left()))
            pair.follow([self.records[rival] for rival in PAIR])
        waiting = any(not contest.settled for contest in self._further.values())
        self._hold_out(pair, PAIR_SHARE if waiting else 1)
        for rival, contest in self._further.items():
            if pair.stages >= RIPE and self._left() > 1:
                if self._fixed or not contest.stages:
                    self._fit(rival, min(rival.share * whole, self._left() / 3))
                    contest.follow([self.records[rival]])
                self._hold_out(contest, FURTHER_SHARE)
        if waiting and 2 * pair.last_seconds < self._left():
            self._hold_out(pair, 1)
        self._finish_fits()
        if self.signal and self.folder:
            say(f"Stopped and saved. `wast resume {shlex.quote(str(self.folder))}` goes on with it.")
        return Outcome(None, self.folder, self.signal) if self.signal and not pair.stages else self.conclude()

    def _finish_fits(self) -> None:
        """The waves need the most, so they come last and have all that is left."""
        if self._left() <= 1 or self.signal:
            return
        due = [rival for rival in reversed(self.records) if not self._done(rival)]
        if due and self._settings.progress:
            say(f"{figures(self.pair.lead())}. The time that is left goes to the fits.")
        for turn, rival in enumerate(due):
            later = len(due) - 1 - turn
            self._fit(rival, self._left() / (later + 2 if later else 1))

    def _writing(self) -> float:
        """On a busy machine the results take longer to write."""
        efforts = [record.effort for record in self.records.values()]
        busy = (1 + sum(e.wall_seconds for e in efforts)) / (1 + sum(e.cpu_seconds for e in efforts))
        seconds = writing_seconds(self.records[WAVES].table, self._settings.report, len(efforts))
        return max(busy, 1) * seconds if self.folder else 0

    @property
    def _short_of_time(self) -> bool:
        """Whether the table is so large that the writing alone may take all the time."""
        return not self._fixed and self._writing() > max(60 * self._settings.sampler.max_minutes, 60)

    def _warn_of_writing(self) -> None:
        if self._short_of_time:
            say(
                f"Note: Writing the results of this table may take {duration(self._writing())}, which "
                "sampler.max_minutes cannot cut short."
                + " report=false saves most of it."
                * self._settings.report
            )

    def _left(self) -> float:
        """The seconds until sampling must stop."""
        if self._fixed:
            return math.inf
        allowed = 60 * self._settings.sampler.max_minutes
        kept_back = min(self._writing(), (MOST_IF_SHORT if self._short_of_time else MOST_KEPT_BACK) * allowed)
        return max(self.began + allowed - kept_back - time.monotonic(), 0)

    def _done(self, rival: Rival) -> bool:
        record = self.records[rival]
        if self._fixed:
            return record.effort.sweeps == record.settings.sampler.sweeps
        return record.effort.stopped == "converged" and posterior_of([record]).converged

    def _fit(self, rival: Rival, seconds: float) -> None:
        """Gives a fit a turn, if it needs one and there is time."""
        record = self.records[rival]
        if self.signal or self._done(rival) or (seconds <= 0 and record.effort.sweeps):
            return
        if first_tree.is_awaited(record.table, record.settings):
            began = time.monotonic()
            self._fit(TREE, seconds / 2)
            if self.signal:
                return
            seconds -= time.monotonic() - began
            table = first_tree.with_consensus(record.table, posterior_of([self.records[TREE]]))
            say(f"Note: {table.notes[-1]}")
            record = replace(record, table=table)
        folder = self.folder.runs[rival] if self.folder else None
        self.records[rival], self.signal = job.sample(record, folder, seconds, table_shown=rival is not WAVES)

    def _hold_out(self, contest: Contest, share: float) -> None:
        most, left = FIXED_STAGES if self._fixed else MOST_STAGES, self._left()
        if self.signal or contest.settled or contest.stages >= most or (self._short_of_time and not left):
            return

        def save() -> None:
            if self.folder:
                self.folder.save_folds(self.contests)

        if self._settings.progress:
            titles = series([folds.model.title for folds in contest.models])
            say(f"Predicting held-out traits with {titles}, in {FOLDS} folds.")
        with Signals() as signals:

            def interrupted() -> bool:
                if threading.current_thread() is threading.main_thread():
                    signals.pass_on(save)
                return signals.stop is not None

            now = time.monotonic()
            contest.run(now + left, interrupted, save, most=most, aim=now + share * left)
        self.signal = signals.stop

    def save_runs(self) -> None:
        """With whatever has changed in their settings and in what is known of their nodes."""
        assert self.folder
        for rival, record in self.records.items():
            self.folder.runs[rival].save(record)
            self.folder.runs[rival].describe(record)

    def _posteriors(self) -> dict[Rival, Posterior]:
        return {
            rival: posterior_of([record]) for rival, record in self.records.items() if record.effort.sweeps
        }

    def conclude(self) -> Outcome:
        """Each old file stays until its new one is whole."""
        fits, others = self._posteriors(), {}
        for rival, contest in self._further.items():
            fit = fits.get(rival)
            prediction = contest.prediction(0) if fit and contest.stages >= RIPE else None
            others[rival.name] = Entrant(fit, prediction, rival.account(fit) if fit else "", contest.settled)
        analysis = Analysis(
            fits[WAVES],
            fits[TREE],
            self.pair.lead(),
            self.pair.settled,
            sum(contest.cpu_seconds for contest in self.contests.values()),
            sum(contest.wall_seconds for contest in self.contests.values()),
            others,
            tuple(self.left_out),
        )
        if self.folder:
            settings, path = self._settings, self.folder.path
            if settings.progress and settings.report:
                say("Writing the results.")
            with steps("Checking the fits, and writing the comparison", settings.progress):
                written = write_comparison(analysis, path)  # the fits' own pages quote it
            self.publish_runs(fits)
            if settings.report:
                with steps("Writing the page of the analysis", settings.progress):
                    written += write_page(analysis, path, str(self.folder))
            self.folder.drop_results(keep=written)
        return Outcome(analysis, self.folder, self.signal)

    def publish_runs(self, fits: Mapping[Rival, Posterior] | None = None) -> None:
        assert self.folder
        for rival, posterior in (fits or self._posteriors()).items():
            run = self.folder.runs[rival]
            with Tracker(self.records[rival], posterior.model, run.path) as tracker:
                tracker.results(posterior, publish(posterior, run, self._settings.report))
