"""What a rule gains over a constraint, and an ordered catalogue over a plain one."""

import time
from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import moocore
import numpy as np

from asktell_mm import Choice, Optimizer

from ..common import (
    Floats,
    in_workers,
    markdown_table,
    one_at_a_time,
    positive,
    print_section,
    seeded_parser,
)

BUDGETS = {"adaptive": 300, "paper": 3000}
LINE = np.linspace(0, 1, 2001)


class Case(NamedTuple):
    dimension: int
    rules: list[str]
    excess: Callable[[Floats], Floats]  # the same limits, as constraints
    costs: Callable[[Floats], Floats]  # from 0 to 1 on the front
    front: Floats


def total(term: str, n: int) -> str:
    return " + ".join(term.format(i) for i in range(n))


STRAIGHT = np.column_stack([LINE, 1 - LINE])
ROUND = 1 - np.column_stack([np.cos(LINE * np.pi / 2), np.sin(LINE * np.pi / 2)])
# In each, the whole front is on the edge of the rules.
CASES = {
    "8 shares, 0.0025%": Case(
        8,
        [f"{total('x{}', 8)} <= 1"],
        lambda x: x.sum(keepdims=True) - 1,
        lambda x: 1 - x[:2],
        STRAIGHT,
    ),
    "8 in order, 0.0007%": Case(
        8,
        [f"x{i} + 0.02 <= x{i + 1}" for i in range(7)],
        lambda x: 0.02 - np.diff(x),
        lambda x: np.array([0.9 - x[2], x[5] - 0.1]) / 0.86,
        STRAIGHT,
    ),
    "A ball in 6, 0.0005%": Case(
        6,
        [f"{total('(x{} - 0.3)^2', 6)} <= 0.1^2"],
        lambda x: np.square(x - 0.3).sum(keepdims=True) - 0.01,
        lambda x: 1 - (x[:2] - 0.3) / 0.1,
        ROUND,
    ),
    "A shell in 3, 0.0025%": Case(
        3,
        [f"abs({total('x{}^2', 3)} - 0.64) <= 2e-5"],
        lambda x: np.abs(np.square(x).sum(keepdims=True) - 0.64) - 2e-5,
        lambda x: 1 - x[:2] / 0.8,
        ROUND,
    ),
}


def share_of_hypervolume(costs: Floats, front: Floats) -> float:
    found, best = (moocore.hypervolume(c, ref=[1.1, 1.1]) if len(c) else 0 for c in (costs, front))
    return found / best


def limited(job: tuple[str, str, bool, int]) -> tuple[float, float, float]:
    """The share of the hypervolume, the share of trials that break a limit, and ms for a trial."""
    strategy, name, as_rules, seed = job
    case, budget, started = CASES[name], BUDGETS[strategy], time.process_time()
    limits = {"rules": case.rules} if as_rules else {"constraints": len(case.rules)}
    box = [(0, 1)] * case.dimension
    optimizer, n_broken = (
        Optimizer(box, 2, **limits, strategy=strategy, budget=budget, seed=seed),
        0,
    )
    while not optimizer.done:
        trial = optimizer.ask()
        n_broken += (excess := case.excess(trial.x)).max() > 0
        optimizer.tell(trial, case.costs(trial.x), None if as_rules else excess)
    milliseconds = 1000 * (time.process_time() - started) / budget
    return share_of_hypervolume(optimizer.result().f, case.front), n_broken / budget, milliseconds


SIZES = np.geomspace(1, 10, 14).round(2)
LOADS = np.array([1, 1.3, 1.7, 2.2, 2.9, 3.8])


def truss(x: Floats) -> Floats:
    """The mass and the compliance of six bars, each of a size from the catalogue."""
    areas = SIZES[x.astype(int)]
    return np.stack([areas.sum(axis=-1) / 60, (LOADS / areas).sum(axis=-1) / LOADS.sum()], axis=-1)


def catalogue(job: tuple[str, bool, int]) -> float:
    strategy, ordered, seed = job
    variables = [Choice(SIZES, ordered)] * len(LOADS)
    optimizer = Optimizer(variables, 2, strategy=strategy, budget=BUDGETS[strategy], seed=seed)
    one_at_a_time(optimizer, truss)
    # For each price of mass, every bar has its own best size.
    prices = np.geomspace(1e-3, 10, 2000)[:, None, None]
    best = (prices * SIZES + LOADS[:, None] / SIZES).argmin(axis=-1)
    return share_of_hypervolume(optimizer.result().f, truss(best))


def main() -> None:
    parser = seeded_parser(__spec__.name, __doc__)
    parser.add_argument("--first-seed", type=positive, default=1)
    args = parser.parse_args()
    seeds = range(args.first_seed, args.first_seed + args.seeds)
    for strategy, budget in BUDGETS.items():
        runs = in_workers(
            limited, list(product([strategy], CASES, [True, False], seeds)), args.processes
        )
        table = np.reshape(runs, (len(CASES), 2, len(seeds), 3))
        rows = [
            [
                name,
                f"{rule[0]:.3f}",
                f"{constraint[0]:.3f}",
                f"{most_broken:.0%}",
                f"{constraint[1]:.0%}",
                f"{rule[2]:.1f} against {constraint[2]:.1f}",
            ]
            for name, (rule, constraint), most_broken in zip(
                CASES, np.median(table, axis=2), table[:, 0, :, 1].max(axis=1), strict=True
            )
        ]
        runs = in_workers(
            catalogue, list(product([strategy], [True, False], seeds)), args.processes
        )
        ordered, plain = np.median(np.reshape(runs, (2, -1)), axis=1)
        header = [
            "Allowed",
            "As rules",
            "As constraints",
            "Broken, rules",
            "Broken, constraints",
            "ms a trial",
        ]
        print_section(
            f"{strategy}, {budget:,} evaluations",
            "Medians of the share of the true hypervolume. For rules, the most broken in any run.",
            markdown_table(header, rows),
            f"Six bars from a catalogue of 14: {ordered:.3f} in order, and {plain:.3f} without.",
        )


if __name__ == "__main__":
    main()
