"""The state machine, with every move on disk before it returns."""

import json
import logging
import secrets
import sqlite3
import time
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from pathlib import Path

from ..base.arrays import Floats
from ..base.errors import CheckpointError, StudyError
from ..problem.evaluations import NO_ID
from ..problem.scatter import Rerun
from ..problem.trials import Trial
from ..search.machine import Machine
from ..space.variables import Params
from ..storage import checkpoint, database
from ..storage.writer import Writer
from . import checkpoints, editions, journal, tables, version1
from .history import Evaluation, read_history
from .rebuild import rebuilt, table_of

REPLAY_SECONDS = 0.25  # a snapshot is taken when replaying the journal would take this long

logger = logging.getLogger("asktell_mm")


class StoredMachine(Machine):
    """The machine of a `Study`. Each move is in the file before it returns.

    The file holds every evaluation, a snapshot of the machine, and a journal of the later moves.
    """

    def __init__(self, path: Path, writer: Writer | None) -> None:
        """It is ready after `create` or `load`."""
        self.path = path
        self._writer = writer  # None when read-only or closed
        self.is_revising = False  # whether its user accepts a changed simulator
        self._id = ""
        self._replay_seconds = self._snapshot_seconds = 0.0

    @property
    def identity(self) -> str:
        return self._id

    def create(self, given: Machine) -> None:
        self.restore(given.snapshot())
        self.trials.shelved.clear()  # their designs are in another study's file
        trials, space, goals = self.trials, self.problem.space, self.problem.goals
        reasons, now = dict(trials.failures), time.time()
        with self.transaction() as db:
            tables.create(db)
            self._id = secrets.token_hex(8)
            db.execute("INSERT INTO study VALUES (?, '', '')", (self._id,))
            for trial_id in trials.designs:
                tables.store_trial(db, trial_id, self.params_of(trial_id), now)
            for trial_id, x, values in zip(*self.evaluations.table(), strict=True):
                if (trial_id := int(trial_id)) == NO_ID:
                    tables.store_added(db, goals, space.params(x), values, now)
                else:
                    tables.store_trial(db, trial_id, space.params(x), at=None)
                    tables.store_outcome(db, goals, trial_id, values, reasons.get(trial_id, ""))
            self._take_snapshot(db)

    def load(self) -> None:
        """A writer also brings the file up to date; a reader, only its own copy."""
        access = self.transaction() if self._writer else database.reading(self.path)
        with access as db, self._in_present_format(db):
            self._id, snapshot = db.execute("SELECT id, snapshot FROM study").fetchone()
            machine, is_current = checkpoints.load(snapshot, f"the snapshot in {self.path}")
            started = time.perf_counter()
            n_moves = journal.replay(machine, db)
            self._replay_seconds = time.perf_counter() - started if n_moves else 0.0
            if not is_current:
                machine = rebuilt(machine, table_of(db, machine.problem), machine.options)
            self.restore(machine.snapshot())
            if not is_current and self._writer:
                self._take_snapshot(db)

    def history(self) -> list[Evaluation]:
        with self.reading() as db:
            return read_history(db, self.problem)

    @contextmanager
    def reading(self) -> Iterator[sqlite3.Connection]:
        """As of the last commit. It leaves the writer alone, which may be another thread's."""
        if self._writer is not None and not self.path.exists():
            self._writer.check_in_place()
        with database.reading(self.path) as db, self._in_present_format(db):
            yield db

    def close(self) -> None:
        if (writer := self._writer) is None:
            return
        try:
            if not writer.is_in_place():  # perhaps on purpose, so it is not put back
                logger.warning(writer.rescue())
            elif self._replay_seconds:
                writer.patience = 0  # a snapshot only saves time
                with suppress(StudyError), self.transaction() as db:
                    self._take_snapshot(db)
        finally:
            self._writer = None
            writer.close()

    # The machine's moves, each made in memory and stored in one transaction.

    def params_of(self, trial_id: int) -> Params:
        if trial_id not in self.trials.shelved:
            return super().params_of(trial_id)
        with self.transaction() as db:
            return tables.trials(db, [trial_id])[0].params

    def was_asked(self, trial_id: int, params: Params) -> bool:
        with self.transaction() as db:
            [row] = tables.trials(db, [trial_id])
        return params in (row.params, row.asked)

    def issue(self, n: int) -> tuple[range, Floats]:
        with self._move("ask", [n]) as db:
            ids, x = super().issue(n)
            for trial_id, row in zip(ids, x, strict=True):
                tables.store_trial(db, trial_id, self.problem.space.params(row), time.time())
        return ids, x

    def settle(self, ids: Sequence[int], values: Floats, reason: str = "") -> None:
        if not self.trials.shelved.isdisjoint(ids):
            designs = list(map(self.params_of, ids))
            with self.transaction():
                for trial_id, params, row in zip(ids, designs, values, strict=True):
                    self.settle_as_run(trial_id, params, row, reason)
            return
        self.trials.look_up(ids)  # refuse before the transaction begins
        with self._move("tell", ids) as db:
            super().settle(ids, values, reason)
            for trial_id, row in zip(ids, values, strict=True):
                tables.store_outcome(db, self.problem.goals, trial_id, row, reason)

    def settle_as_run(
        self, trial_id: int, params: Params, values: Floats, reason: str = ""
    ) -> None:
        asked = self.params_of(trial_id)
        with self._move("tell", [trial_id]) as db:
            super().settle_as_run(trial_id, params, values, reason)
            tables.store_outcome(db, self.problem.goals, trial_id, values, reason)
            if params != asked:
                tables.store_as_run(db, trial_id, params)

    def insert(self, x: Floats, values: Floats) -> None:
        space, goals = self.problem.space, self.problem.goals
        with self.transaction() as db:
            number = tables.store_added(db, goals, space.params(x), values, time.time())
            with self._move("add", [number]):
                super().insert(x, values)

    def enqueue(self, x: Floats) -> None:
        with self._move("enqueue", [tables.encode(self.problem.space.params(x))]):
            super().enqueue(x)

    def plan(self, budget: int | None) -> None:
        with self._move("budget", [budget]):
            super().plan(budget)

    def resize(self, n_trials: int) -> None:
        with self.transaction() as db:
            super().resize(n_trials)
            self._take_snapshot(db)

    def take_back(self, trials: Sequence[Trial], successes: Container[int] = ()) -> None:
        with self.transaction() as db:
            for trial in trials:
                tables.reopen(db, trial.id)
            super().take_back(trials, successes)
            self._take_snapshot(db)

    def keep_rerun(self, rerun: Rerun) -> None:
        with self._move("rerun", [tables.encode(rerun)]):
            super().keep_rerun(rerun)

    def forget_reruns(self, is_void: Callable[[Rerun], bool]) -> None:
        if any(map(is_void, self.reruns)):
            with self.transaction() as db:
                super().forget_reruns(is_void)
                self._take_snapshot(db)

    def take_over(self, machine: Machine) -> None:
        """Become a machine that was rebuilt from this one's record."""
        with self.transaction() as db:
            self.restore(machine.snapshot())
            self._take_snapshot(db)

    def close_edition(self, under_new_id: bool) -> None:
        """Before a change. A new id tells the workers from before it apart."""
        with self.transaction() as db:
            editions.keep(db, self._id, self.problem)
            if under_new_id:
                self._id = editions.new_id(db)

    def dismiss_workers(self) -> None:
        """They run another simulator than the study has now."""
        with self.transaction() as db:
            self.close_edition(under_new_id=True)
            editions.leave_simulator(db, self.is_revising)

    # Access to the file.

    def transaction(self) -> AbstractContextManager[sqlite3.Connection]:
        """Store all that happens inside, or none of it: after an error, memory is the file's."""
        if (writer := self._writer) is None:
            raise StudyError(f"{self.path} is closed or read-only; open it again to change it")
        return nullcontext(writer.db) if writer.db.in_transaction else self._begin(writer)

    @contextmanager
    def _begin(self, writer: Writer) -> Iterator[sqlite3.Connection]:
        is_loaded, has_begun = bool(self._id), False
        try:
            with writer.transaction() as db:
                has_begun = True
                yield db
        except BaseException:
            self._writer = None  # stays so unless the file can be read back
            with ExitStack() as cleanup:
                cleanup.callback(writer.close)
                if is_loaded and not writer.is_lost:
                    writer.check_in_place()
                    if has_begun:  # otherwise memory is unchanged, and the file may be locked
                        self.load()
                    self._writer = writer
                    cleanup.pop_all()
            raise

    @contextmanager
    def _move(
        self, move: str, arguments: Iterable[int | str | None]
    ) -> Iterator[sqlite3.Connection]:
        with self.transaction() as db:
            started = time.perf_counter()
            journal.store_moves(db, move, arguments)  # early, while the file is known to be there
            yield db
            self._replay_seconds += time.perf_counter() - started
            if self._replay_seconds > max(REPLAY_SECONDS, 10 * self._snapshot_seconds):
                self._take_snapshot(db)

    def _take_snapshot(self, db: sqlite3.Connection) -> None:
        started = time.perf_counter()
        problem = self.problem.describe()
        row = json.dumps(problem), checkpoint.encode(self.snapshot())
        db.execute(f"PRAGMA user_version = {checkpoint.version_for(problem)}")
        db.execute("UPDATE study SET problem = ?, snapshot = ?", row)
        db.execute("DELETE FROM journal")
        self._replay_seconds, self._snapshot_seconds = 0.0, time.perf_counter() - started

    @contextmanager
    def _in_present_format(self, db: sqlite3.Connection) -> Iterator[None]:
        try:
            if database.version_of(db, self.path) == 1:
                version1.migrate(db, f"the snapshot in {self.path}")
            yield
        except (ValueError, TypeError, LookupError, AttributeError) as error:
            # The advice for a checkpoint's file does not fit a study.
            cause = str(error).rpartition("; ")[0] if isinstance(error, CheckpointError) else error
            advice = database.advice_on_damage(self.path)
            raise StudyError(f"{self.path} cannot be read ({cause}); {advice}") from error
