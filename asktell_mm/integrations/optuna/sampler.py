"""The calls that Optuna makes."""

import os
import threading
import zlib
from datetime import datetime
from typing import Any

import numpy as np
from optuna import Study
from optuna.distributions import BaseDistribution
from optuna.samplers import BaseSampler
from optuna.trial import FrozenTrial

from ... import InputError, Optimizer, Result
from ...base import checks, containers
from ...base.errors import blamed_on
from . import axes
from .results import result_of
from .search import Search


class Sampler(BaseSampler):
    """Finds a study's best values or trade-offs, and the different designs that reach each.

    Args:
        **options: `Optimizer`'s keyword options, such as `budget`, `seed` and `strategy`.
            `budget` is the number of trials planned for the whole study; it stops nothing.
    """

    def __init__(self, **options: Any) -> None:
        if "constraints" in options:
            raise InputError("constraints is not an option; call trial.set_constraint(name, value)")
        if containers.listed(options.get("rules")):
            raise InputError(
                "rules is not an option, as Optuna names no parameters beforehand; "
                "let a range depend on earlier parameters, or call trial.set_constraint"
            )
        Optimizer([(0, 1)], 1, **options)  # now, and not in the second trial
        self._options = options
        self._entropy = np.random.SeedSequence(checks.as_int(options.get("seed"))).entropy
        self._lock = threading.Lock()  # n_jobs shares one sampler between threads
        self._search: Search | None = None
        self._owner: tuple[int, str] | None = None
        self._began: datetime | None = None
        self._read_for: int | None = None

    def result(
        self, study: Study, size: int | None = None, tolerance: float | None = None
    ) -> Result:
        """`Optimizer.result` for all of a study's complete trials, whoever sampled them."""
        return result_of(
            study, containers.listed(self._options.get("outputs")) or (), size, tolerance
        )

    def infer_relative_search_space(
        self, study: Study, trial: FrozenTrial
    ) -> dict[str, BaseDistribution]:
        with self._lock:
            space = self._catch_up(study, trial).space
            known = space.distributions.items()
            return {name: d for name, d in known if not (d.single() or space.floats(name))}

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        with self._lock:
            search = self._search
            if search is None or self._read_for != trial.number:
                search = self._catch_up(study, trial)
            search.propose(trial.number, int(self._rng(trial).integers(2**63)))
            return {
                name: axes.value_at(distribution, position)
                for name, distribution in search_space.items()
                if (position := search.position(trial.number, name, distribution)) is not None
            }

    def sample_independent(
        self,
        study: Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        """Random, until a complete trial has shown this parameter and its range."""
        position = None
        with self._lock:
            if self._search is not None:
                position = self._search.position(trial.number, param_name, param_distribution)
        if position is None:
            with blamed_on(f"parameter {param_name!r}"):
                share = self._rng(trial, param_name).random()
                position = axes.position_at(param_distribution, share)
        return axes.value_at(param_distribution, position)

    # A copy starts again from the study. With the same state, two would propose the same designs.

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_lock": None, "_search": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state, _lock=threading.Lock())

    def _catch_up(self, study: Study, trial: FrozenTrial) -> Search:
        trials = study.get_trials(deepcopy=False)
        owner = os.getpid(), study.study_name  # a forked sampler is a copy too
        # Studies in different storages can share a name.
        began = trials[0].datetime_start if trials and trials[0].number == 0 else self._began
        if self._search is None or (owner, began) != (self._owner, self._began):
            self._search = Search(study.directions, self._options)
        self._owner, self._began, self._read_for = owner, began, trial.number
        self._search.catch_up(trials)
        return self._search

    def _rng(self, trial: FrozenTrial, name: str | None = None) -> np.random.Generator:
        """Keyed by trial number, so resumed and parallel runs with one seed repeat nothing."""
        key = [trial.number] if name is None else [trial.number, zlib.crc32(ascii(name).encode())]
        return np.random.default_rng(np.random.SeedSequence(self._entropy, spawn_key=key))
