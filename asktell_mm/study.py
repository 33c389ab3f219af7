"""An optimizer whose every move is on disk before the call returns."""

from typing import NoReturn, Self

from .base import checks
from .base.errors import InputError
from .optimizer import Optimizer
from .record.history import Evaluation
from .record.stored import StoredMachine
from .storage.files import PathLike


class Study(Optimizer):
    """A durable `Optimizer` in one SQLite file. Get one with `Study.open`.

    The file holds every trial and result, a snapshot of the optimizer, and a journal of the
    moves since that snapshot. Opening it replays the journal.
    """

    machine: StoredMachine

    def __init__(self, *args: object, **kwargs: object) -> None:
        raise InputError("a study is made with Study.open(path, Optimizer(...))")

    @classmethod
    def load(cls, path: PathLike) -> NoReturn:
        raise InputError("use Study.open(path) for a study, Optimizer.load(path) for a checkpoint")

    @classmethod
    def open(
        cls, path: PathLike, optimizer: Optimizer | None = None, *, read_only: bool = False
    ) -> Self:
        """Resume the study at `path`, or create it from a copy of `optimizer`.

        On a resume, `optimizer` must have the same problem; its budget replaces the stored one.
        With `read_only`, look at the study as it is now, also while another process runs it.
        """
        if not isinstance(optimizer, Optimizer | None):
            raise InputError(f"expected an Optimizer, got {checks.brief(optimizer)}")
        study = cls.__new__(cls)
        given = optimizer.machine if optimizer else None
        study.machine = StoredMachine(path, given, read_only)
        return study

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
