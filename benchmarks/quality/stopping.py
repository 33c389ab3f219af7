"""How often the summary is right that more evaluations are unlikely to pay."""

from collections.abc import Callable
from itertools import product

import moocore
import numpy as np
from scipy.spatial import KDTree

from asktell_mm.analysis.gains import gains_of
from asktell_mm.reporting.outlook import may_pay

from ..common import Floats, in_workers, markdown_table, print_section, seeded_parser
from . import board
from .case import REFERENCE, Case
from .figures import TOLERANCE
from .problems.cheapest import DESIGNS, OTHER_DESIGNS

MARKS = (60, 120, 240, 480)
LITTLE = 0.01


def _cheapest(designs: dict[str, Callable[[], Case]]) -> dict[str, board.Make]:
    return {f"cheapest {name}": lambda _, make=make: make() for name, make in designs.items()}


TUNED = board.FRONTS | board.FAMILIES | _cheapest(DESIGNS)
HELD_OUT = board.OTHER_FRONTS | board.OTHER_FAMILIES | _cheapest(OTHER_DESIGNS)


def n_families(case: Case, x: Floats, values: Floats) -> int:
    """The true sets that have a design within the tolerance of the true front."""
    if len(case.sets) < 2:
        return 1
    front = case.scaled(case.true_front())
    costs = case.scaled(values[:, : case.n_objectives])
    lags = np.array([(cost - front[:: 1 + len(front) // 2000]).min(axis=1).max() for cost in costs])
    good, points = x[(lags <= TOLERANCE) & case.is_feasible(values)], np.vstack(case.sets)
    width = np.ptp(case.bounds[: points.shape[1]], axis=1)
    nearest = KDTree(points / width).query(good[:, : len(width)] / width)[1]
    return len(set(np.cumsum(list(map(len, case.sets))).searchsorted(nearest, side="right")))


def level(case: Case, values: Floats) -> float:
    """A difference is a share of the hypervolume, or of the best known value."""
    costs = values[case.is_feasible(values), : case.n_objectives]
    if case.n_objectives == 1:
        return -costs.min(initial=1e300) / abs(case.front.item())
    volume = moocore.hypervolume if case.n_objectives < 5 else moocore.hv_approx
    return np.log(volume(case.scaled(costs), ref=REFERENCE) + 1e-300) if len(costs) else -np.inf


def verdicts(job: tuple[str, int]) -> list[tuple[bool, bool]]:
    """At each mark but the last: whether it says that more will not pay, and whether that holds."""
    case = (TUNED | HELD_OUT)[job[0]](job[1])
    optimizer = case.optimizer(seed=job[1], budget=MARKS[0])
    x, values, said, reached = [], [], [], []
    for mark in MARKS:
        optimizer.budget = mark
        while not optimizer.done:
            trial = optimizer.ask()
            x.append(trial.x)
            values.append(case.evaluate(trial.x[None])[0])
            optimizer.tell(trial, *np.split(values[-1], [case.n_objectives]))
        reached.append(
            (level(case, np.array(values)), n_families(case, *map(np.array, (x, values))))
        )
        if mark < MARKS[-1]:
            result = optimizer.result(tolerance=TOLERANCE)
            said.append(not may_pay(result, gains_of(result, mark)))
    gains, families = np.diff(reached, axis=0).T
    return list(zip(said, (gains < LITTLE) & (families <= 0), strict=True))


def main() -> None:
    args = seeded_parser(__spec__.name, __doc__).parse_args()
    rows = []
    for title, names in ("Tuned on", TUNED), ("Held out", HELD_OUT):
        jobs = list(product(names, range(1, args.seeds + 1)))
        said, holds = np.reshape(in_workers(verdicts, jobs, args.processes), (-1, 2)).T
        both = (said & holds).sum()
        rows.append([title, len(said), f"{both} of {said.sum()}", f"{both} of {holds.sum()}"])
    header = ["Problems", "Verdicts", "Right where it says so", "Said where it is true"]
    print_section("More evaluations are unlikely to pay", markdown_table(header, rows))


if __name__ == "__main__":
    main()
