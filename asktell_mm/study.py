"""An optimizer whose every move is on disk before the call returns."""

from collections.abc import Iterable
from pathlib import Path
from typing import NoReturn, Self

from .base import checks, containers
from .base.errors import InputError, StudyError
from .intake.designs import read_past_design
from .optimizer import Optimizer, Values
from .persistence import corrections, revision
from .persistence.history import Evaluation
from .persistence.stored import StoredMachine
from .problem.evaluations import NO_ID
from .problem.trials import Trial
from .storage import database, leftovers
from .storage.files import PathLike
from .storage.writer import Writer


class Study(Optimizer):
    """A durable `Optimizer` in one SQLite file. Get one with `Study.open`.

    The file is the record of every evaluation. So a study can also take back a result, and carry
    on under a changed problem.
    """

    machine: StoredMachine
    path: Path

    def __init__(self, *args: object, **kwargs: object) -> None:
        raise InputError("a study is made with Study.open(path, Optimizer(...))")

    @classmethod
    def load(cls, path: PathLike) -> NoReturn:
        raise InputError("use Study.open(path) for a study, Optimizer.load(path) for a checkpoint")

    @classmethod
    def open(
        cls,
        path: PathLike,
        optimizer: Optimizer | None = None,
        *,
        read_only: bool = False,
        revise: bool = False,
    ) -> Self:
        """Resume the study at `path`, or create it from a copy of `optimizer`.

        On a resume, `optimizer` must have the same problem. Its budget replaces the stored one,
        and the designs that it has enqueued are taken over if the study has never had them.

        Args:
            read_only: Look at the study as it is now, also while another process runs it.
            revise: Accept other ranges, rules, limits, goals, outputs and settings, and in `run` a
                changed `Command`. The search goes on from every evaluation that still applies, and
                the rest stay in the history.
        """
        if not isinstance(optimizer, Optimizer | None):
            raise InputError(f"expected an Optimizer, got {checks.brief(optimizer)}")
        if checks.flag(revise, "revise") and (optimizer is None or read_only):
            raise InputError("revise needs an optimizer with the new problem, and no read_only")
        file = Path(path).resolve()
        has_study = database.holds_study(file)
        if not has_study and (optimizer is None or read_only):
            raise StudyError(f"there is no study at {path}; pass an optimizer to create one")
        if has_study and not read_only and leftovers.log_of(file).exists():
            StoredMachine(file, None).load()  # a writer folds the log in, even if it is another's
        study = cls.__new__(cls)
        study.machine = machine = StoredMachine(file, None if read_only else Writer(file))
        study.path, machine.is_revising = file, revise
        if read_only:
            machine.load()
            if optimizer is not None:
                revision.check_unchanged(machine, optimizer.machine)
            return study
        with machine.transaction() as db:  # so a refusal also leaves an old format as it is
            if optimizer is not None and not database.version_of(db, file):
                machine.create(optimizer.machine)
            else:
                machine.load()
                if optimizer is not None:
                    revision.reconcile(machine, optimizer.machine, revise)
        return study

    def reopen(self, ids: Iterable[Trial | int] | Trial | int) -> None:
        """Make told trials pending again. They give their budget back; the history keeps the past.

        Then `tell` corrects a result, `fail` withdraws it, and `run` evaluates the trial again.
        """
        chosen = sorted(set(map(self._id_of, containers.one_or_many(ids))))
        trials = self.machine.trials
        for trial_id in chosen:
            if trial_id == NO_ID:
                raise InputError(
                    f"the id {NO_ID} stands for an added design; use withdraw for those"
                )
            if not 0 <= trial_id < trials.n_asked:
                raise trials.not_out(trial_id)
            if trial_id in trials.designs or trial_id in trials.shelved:
                raise InputError(
                    f"trial {trial_id} is still pending, so there is nothing to reopen"
                )
        if chosen:
            corrections.reopen(self.machine, chosen)

    def withdraw(self, x_or_params: Values) -> None:
        """Take back all that `add` was given for this design. The history keeps the past."""
        problem = self.problem
        params = read_past_design(problem.space, x_or_params, problem.goals.recorded)
        corrections.withdraw(self.machine, [params])

    def history(self) -> list[Evaluation]:
        """Every evaluation now in the file: the added designs, then the trials by id."""
        return self.machine.history()

    def close(self) -> None:
        """Release the file. `result` and `history` still work."""
        self.machine.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
