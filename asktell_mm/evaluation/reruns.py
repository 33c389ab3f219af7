"""The agenda of `confirm`."""

from collections.abc import Container, Iterator, Sequence

from ..analysis.robustness import NOT_RUN, current_reruns
from ..base.arrays import Floats
from ..optimizer import Optimizer
from ..problem.scatter import Rerun, as_built, first_rerun_id, scatter_of
from ..problem.trials import Trial
from ..search.trial_tracker import TrialTracker
from .agenda import Agenda


class Reruns(Agenda):
    """The first `n` runs of each design. Those not yet on record are pending from the start."""

    is_searching = False

    def __init__(self, optimizer: Optimizer, designs: Floats, n: int) -> None:
        super().__init__(optimizer)
        self.study = None  # its tables are for trials; the machine stores each rerun by itself
        missing = sorted(self._missing(designs, n), key=lambda run: run[1].draw)  # take turns
        self._planned = {run_id: rerun for run_id, rerun, _ in missing}
        self._trials = TrialTracker(len(self.problem.space.names))
        self._trials.n_asked = n * len(designs)
        self._trials.designs = {run_id: x.tobytes() for run_id, _, x in missing}

    @property
    def trials(self) -> TrialTracker:
        return self._trials

    @property
    def budget(self) -> int:
        return self._trials.n_asked

    @property
    def done(self) -> bool:
        return not self._trials.designs

    @property
    def n_fresh(self) -> float:
        return 0

    def on_record(self, x: Floats) -> list[Rerun]:
        return current_reruns(self.problem, self._machine.reruns, x)

    def settle(self, trial_id: int, values: Floats, reason: str) -> None:
        goals, rerun = self.problem.goals, self._planned[trial_id]
        failure = goals.failure_in(values, reason) or ""
        self._machine.keep_rerun(rerun._replace(values=goals.by_name(values), reason=failure))
        self._trials.close([trial_id])
        if failure:
            self._trials.count_failure(trial_id, failure)

    def take_back(self, trials: Sequence[Trial], successes: Container[int]) -> None:
        void = [self._planned[trial.id][:3] for trial in trials]
        self._machine.forget_reruns(lambda rerun: rerun[:3] in void)
        self._trials.take_back(trials, successes)

    def _missing(self, designs: Floats, n: int) -> Iterator[tuple[int, Rerun, Floats]]:
        """Each with its id and its `x`. One that breaks a rule goes on record at once."""
        space, first_ids = self.problem.space, list[int]()
        for x in designs:
            design, scatter, runs = space.params(x), scatter_of(space, x), self.on_record(x)
            first_ids.append(first_rerun_id(design, scatter, taken=first_ids))
            # Where nothing has worked, the cause was hardly the scatter, and may have been mended.
            done = {run.draw for run in runs} if any(run.values for run in runs) else set()
            built = as_built(space, x, scatter, n, self._machine.options.seed or 0)
            holding = space.rules.holding(built)
            for draw in sorted({*range(n)} - done):
                rerun = Rerun(design, scatter, draw, space.params(built[draw]), {}, "")
                if holding[draw].all():
                    yield first_ids[-1] + draw, rerun, built[draw]
                else:
                    rule = space.rules.sources[holding[draw].argmin()]
                    self._machine.keep_rerun(rerun._replace(reason=f"{NOT_RUN} {rule!r}"))
