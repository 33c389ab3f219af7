"""The one asynchronous loop. Budget, retries and deadlines live here and nowhere else."""

import math
import signal
from collections import Counter
from collections.abc import Container
from contextlib import closing, nullcontext, suppress

from ..base.arrays import is_tame
from ..base.errors import RunError, StudyError
from ..base.words import counted, printable
from ..persistence import runs
from ..problem.outcomes import Answered, Failed, Lost, Outcome, timed_out
from ..problem.trials import Trial
from ..simulator.clock import TICK_SECONDS, AwakeClock
from ..storage.turns import waits_ended_by
from .agenda import Agenda
from .cut_short import LatestOutcomes, is_quick, safe_from
from .evaluator import Evaluator, Probe, RunContext
from .judging import judge
from .outages import OutageWatch
from .progress import Progress
from .provenance import Provenance
from .settings import Settings
from .signals import StopSignals
from .stopping import Stopping

MAX_RESERVED = 3


class Loop:
    """Gives each free worker a trial of the agenda, and stores each outcome as it comes."""

    def __init__(
        self, agenda: Agenda, evaluator: Evaluator, settings: Settings, provenance: Provenance
    ) -> None:
        self.agenda, self.study = agenda, agenda.study
        self.evaluator = evaluator
        self.settings = settings
        self.stopping = Stopping(agenda, settings)
        self.provenance = provenance
        self.edits = self.provenance.edits
        self.latest = LatestOutcomes()
        streak = runs.streak(self.study) if self.study else []
        self.watch = OutageWatch(agenda, settings.outage_wait, streak)
        self.stored_streak = self.watch.streak()
        self.clock = AwakeClock()

        # Each pending trial is waiting, started or shelved. All are in the order of arrival.
        self.pending = agenda.pending()
        self.waiting = dict(self.pending)
        self.started: dict[int, float] = {}
        self.losses: Counter[int] = Counter()
        self.any_success = bool(self.watch.known_good)
        self.initial_failures: list[str] = []

    def run(self, shows_progress: bool) -> None:
        with (
            StopSignals() as signals,
            waits_ended_by(lambda: signals.received),
            closing(Progress(self.agenda, self.stopping, shows_progress)) as progress,
        ):
            self._run(signals, progress)

    def _run(self, signals: StopSignals, progress: Progress) -> None:
        self.progress, self.signals = progress, signals
        try:
            self._open()
            outcomes: list[Outcome] = []
            while True:
                # One transaction a round, and nothing leaves the process before it is stored.
                with self.study.transaction() if self.study else nullcontext():
                    for outcome in outcomes:
                        if signals.received is None or self._came_before_the_signal(outcome):
                            self._take(outcome)
                    self.edits.look()
                    self._enforce_deadlines()
                    self._follow_outages()
                    if is_signalled := signals.received is not None:
                        self._take_back_the_latest()
                    self.stopping.plan()
                    reason = "" if self.agenda.done else self.stopping.reason()
                    is_ending = is_signalled or reason or self.edits.error or self._hopeless()
                    assigned = [] if is_ending else self._fill_free_workers()
                    self.provenance.store()
                    self.provenance.dismiss_workers_after_an_edit()
                # Only now: the commit can have waited for a reader.
                self.started.update(dict.fromkeys(assigned, self.clock.now()))
                if is_signalled and not self.evaluator.finishing():
                    return  # unanswered, so that remote workers report again to the next run
                if self.edits.error:
                    raise self.edits.error
                self.evaluator.dispatch()
                progress.update(self._activity)
                if not signals.received and self._is_over(is_stopping=bool(reason)):
                    progress.reason = reason
                    break
                outcomes = self._collect(signals)
        finally:
            self.evaluator.close(finished=self.agenda.done or self.stopping.has_stalled)
            with suppress(StudyError):  # the trials that were out may have written to their files
                self.edits.look()
                self.provenance.store()
        if self._hopeless():
            raise RunError(self._explain_failures())
        if not (self.agenda.done or reason):
            raise RunError(
                f"designs that worked before still fail after {self.settings.outage_wait:g} s: "
                f"{self.watch.pause.cause}\nThose failures are not charged. "
                "Fix the cause and run again; to wait longer, raise outage_wait."
            )

    def _open(self) -> None:
        agenda, timeout, study = self.agenda, self.settings.timeout, self.study
        context = RunContext(agenda.problem, agenda.identity, timeout, self.pending, {}, {})
        if study and self.evaluator.workers_outlive_it:
            self.pending |= runs.shelved(study)
            context = context._replace(
                workers=runs.workers(study),
                n_reopened=runs.n_reopened(study),
                editions=runs.earlier_editions(study),
                as_stored=runs.designs_as_stored(study),
            )
        for trial_id in self.evaluator.open(context):
            if trial_id in self.waiting:
                self.watch.begin(self.waiting.pop(trial_id), context.workers[trial_id])
            self.started[trial_id] = self.clock.now()

    def _collect(self, signals: StopSignals) -> list[Outcome]:
        if not self.evaluator.blocks:
            return self.evaluator.collect(TICK_SECONDS)
        outcomes = []
        with signals.interrupting():
            if signals.received is None:
                outcomes = self.evaluator.collect(TICK_SECONDS)
        return outcomes

    def _fill_free_workers(self) -> list[int]:
        assigned, workers, free = [], {}, self.evaluator.free_workers()
        for worker in free:
            is_full = len(self.started) >= (self.settings.parallel or math.inf)
            if is_full or not self.watch.crowding.has_room():
                break
            has_work = self._has_work()
            trial: Trial | None = self.watch.probe_for(worker, has_work)
            if trial is None and self.watch.is_resting(worker):
                self.evaluator.rest(worker)
            elif trial is None and has_work and (trial := self._next_trial(worker, free)):
                workers[trial.id] = worker
            if trial is None:
                continue
            self.pending[trial.id], self.started[trial.id] = trial, math.inf
            self.watch.begin(trial, worker)
            self.edits.begin(trial.id)
            self.stopping.began(trial.id)
            self.evaluator.assign(trial, worker)
            assigned.append(trial.id)
        if workers and self.study and self.evaluator.workers_outlive_it:
            runs.note_workers(self.study, workers)
        return assigned

    def _has_work(self) -> bool:
        n_begun = self.agenda.trials.n_evaluated + len(self.started) - self.watch.n_probes
        has_budget = n_begun < (self.agenda.budget or math.inf)
        return has_budget and bool(self.waiting or self.agenda.n_fresh)

    def _next_trial(self, worker: str, free: list[str]) -> Trial | None:
        """A trial's last try is kept from a new worker, which may crash on any design."""
        veterans, reserved = self.watch.veterans, set()
        if (
            self.losses
            and worker not in veterans
            and (self.watch.has_veteran_at_work() or not veterans.isdisjoint(free))
        ):
            last = max(1, self.settings.retries)
            reserved = {i for i, n in self.losses.items() if n >= last and i in self.waiting}
        if (trial_id := next((i for i in self.waiting if i not in reserved), None)) is not None:
            return self.waiting.pop(trial_id)
        may_ask = len(reserved) < MAX_RESERVED and self.agenda.n_unasked
        return self.agenda.ask() if may_ask else None

    def _came_before_the_signal(self, outcome: Outcome) -> bool:
        """The signal also ends simulators, which is no fault of their designs, and no result."""
        span = self.evaluator.span(outcome.trial_id)
        if span is None or (is_quick(span) and not self.evaluator.deck):
            return isinstance(outcome, Answered)
        return isinstance(outcome, Answered) and safe_from(span) < self.signals.received_at

    def _take_back_the_latest(self) -> None:
        trials = self.latest.take(self.signals.received_at)
        if self.signals.received != signal.SIGINT:  # Ctrl-C reaches all at once
            failures = dict(self.agenda.trials.failures)
            self._take_back(trials, successes={t.id for t in trials if t.id not in failures})

    def _take(self, outcome: Outcome) -> None:
        trial = self.pending.get(outcome.trial_id)
        if trial is None or (self.agenda.done and not isinstance(trial, Probe)):
            return  # a duplicate, or too late
        if not isinstance(outcome, Lost):
            self._settle(trial, outcome)
        elif isinstance(trial, runs.Shelved):
            self.started.pop(trial.id, None)
        elif trial.id in self.started:
            self.losses[trial.id] += outcome.suspect
            losses = self.losses[trial.id]
            if losses > (0 if isinstance(trial, Probe) else self.settings.retries):
                reason = f"its worker was lost {counted(losses, 'time')}: {outcome.reason}"
                self._settle(trial, Failed(trial.id, reason))
            else:
                self.watch.end(trial)
                self.stopping.ended(trial.id, has_worked=False)
                del self.started[trial.id], self.pending[trial.id]
                self._try_again(trial)

    def _settle(self, trial: Trial, outcome: Answered | Failed) -> None:
        goals = outcome.goals or self.agenda.problem.goals
        values, reason = judge(outcome, goals)
        failure = "" if is_tame(values) else goals.failure_in(values[0], reason)
        if not self.edits.admits(trial.id, has_succeeded=not failure):
            return
        attempt = self.watch.end(trial, outcome.worker)
        self.stopping.ended(trial.id, has_worked=not failure)
        for table in (self.pending, self.waiting, self.started, self.losses):
            table.pop(trial.id, None)
        if self.study and (outcome.goals or isinstance(trial, runs.Shelved)):
            # It answers an earlier problem, so it is no evidence of how this one fares.
            runs.settle_as_asked(self.study, trial.id, outcome.goals, values, reason)
            return
        if not failure:
            self.any_success = True
            self.watch.succeeded(attempt)
        elif goals.skipped(values)[0] and not attempt.is_probe:  # no sign of a fault
            self.watch.crowding.clear(attempt)
            self.progress.failure(trial.id, failure)
        else:
            self.watch.failed(attempt, failure)
            if not attempt.is_charged:
                self._try_again(trial)
                return
            self.progress.failure(trial.id, failure)
            if not self.any_success:
                self.initial_failures.append(failure)
        if not attempt.is_probe:
            self.agenda.settle(trial.id, values[0], reason)
            if span := self.evaluator.span(trial.id):
                self.latest.add(trial, span)

    def _try_again(self, trial: Trial) -> None:
        if not isinstance(trial, Probe):
            self.pending[trial.id] = self.waiting[trial.id] = trial

    def _take_back(self, trials: list[Trial], successes: Container[int] = ()) -> None:
        if told := [trial for trial in trials if trial.id not in self.agenda.trials.designs]:
            self.agenda.take_back(told, successes)
        for trial in told:
            self._try_again(trial)

    def _follow_outages(self) -> None:
        self._take_back(self.watch.take_back())
        if self.study and (streak := self.watch.streak()) != self.stored_streak:
            runs.note_streak(self.study, streak)
            self.stored_streak = streak

    def _enforce_deadlines(self) -> None:
        while (timeout := self.settings.timeout) and self.started:
            trial_id, started = next(iter(self.started.items()))
            if (now := self.clock.now()) < started + timeout + self.evaluator.leeway:
                break
            if trial_id in self.evaluator.finishing():
                del self.started[trial_id]
                self.started[trial_id] = now
            else:
                self.evaluator.abandon(trial_id)
                self._take(Failed(trial_id, timed_out(timeout)))
                self.started.pop(trial_id, None)

    def _activity(self) -> str:
        return f"{len(self.started)} running{self.evaluator.status()}{self.watch.status()}"

    def _is_over(self, is_stopping: bool) -> bool:
        if is_stopping and self.stopping.is_overdue and not self.evaluator.finishing():
            return True
        if is_stopping and not self.started:
            return self.latest.are_safe()
        if self.agenda.done:
            return not self.watch.is_deciding and self.latest.are_safe()
        # Quick failures come before slow successes, so those get their chance.
        return self.watch.has_given_up or (self._hopeless() and not self.started)

    def _hopeless(self) -> bool:
        n_failures = len(self.initial_failures)
        return not self.any_success and n_failures >= self.settings.max_initial_failures

    def _explain_failures(self) -> str:
        common = Counter(self.initial_failures).most_common(3)
        return "\n".join(
            [
                f"the first {len(self.initial_failures)} evaluations all failed:",
                *(f"  {count} x {printable(reason)}" for reason, count in common),
                "Fix the cause and run again. If most designs do fail, raise max_initial_failures.",
            ]
        )
