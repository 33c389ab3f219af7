"""How often what the summary says survives the true function."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain, product

import numpy as np

from asktell_mm import Optimizer
from asktell_mm.analysis.result import NEARLY

from ..common import in_workers, markdown_table, print_section, seeded_parser
from . import conditional
from .case import Case
from .problems import awkward, engineering, regions
from .problems.niches import ONE_SET, SEVERAL_SETS, n_touched
from .problems.unseen_niches import UNSEEN, gearbox
from .refutations import AUDITS, Verdicts

MARKS = (60, 150, 400)
COUNTED = ONE_SET | SEVERAL_SETS | UNSEEN | {"Gearbox": gearbox}  # whose niches are known
TUNED: dict[str, Callable[[], Case]] = {
    **ONE_SET,
    **SEVERAL_SETS,
    "Gearbox": gearbox,
    "PID": awkward.controller,
    "Orifice": conditional.orifice,
    "OSY": partial(engineering.from_pymoo, "osy"),
    "Welded beam": partial(engineering.from_pymoo, "welded_beam"),
    "Vehicle crash": engineering.vehicle_crash,
    "Rising, as rules": partial(regions.rising, as_rules=True),
}
HELD_OUT: dict[str, Callable[[], Case]] = {
    **UNSEEN,
    "Wall": conditional.layers,
    "Side impact": partial(engineering.from_pymoo, "carside"),
    "TNK": partial(engineering.from_pymoo, "tnk"),
    "Ball": partial(regions.ball, as_rules=False),
    "A fussy choice": partial(awkward.fussy_choice, 5, 1),
}
USEFUL = {"free", "limited", "pinned", "hardly matters"}


def at_marks(case: Case, seed: int) -> Iterator[Optimizer]:
    optimizer = case.optimizer(seed=seed, budget=MARKS[0])
    for optimizer.budget in MARKS:
        while not optimizer.done:
            trials = optimizer.ask_many(min(2, optimizer.budget - optimizer.n_evaluated))
            optimizer.tell_many(trials, *np.hsplit(case.evaluate(trials.x), [case.n_objectives]))
        yield optimizer


def audit(name: str, case: Case, optimizer: Optimizer) -> Verdicts:
    if not len(result := optimizer.result(tolerance=NEARLY)):
        return
    verdicts = [verdict for refute in AUDITS for verdict in refute(case, result)]
    yield from verdicts
    yield "runs with a word on a variable", any(kind in USEFUL for kind, _ in verdicts)
    if name in COUNTED:
        is_right = result.n_niches == n_touched(case, result.x)
        yield "niches, right or unsure", is_right or result.front.is_unsure
        yield "niches, right", is_right
        yield "niches, sure", not result.front.is_unsure


def audit_run(job: tuple[str, int]) -> list[tuple[str, bool]]:
    name, seed = job
    case = (TUNED | HELD_OUT)[name]()
    return [v for optimizer in at_marks(case, seed) for v in audit(name, case, optimizer)]


def main() -> None:
    args, cells = seeded_parser(__spec__.name, __doc__).parse_args(), defaultdict(lambda: ([], []))
    for column, names in enumerate([TUNED, HELD_OUT]):
        jobs = list(product(names, range(1, args.seeds + 1)))
        for kind, holds in chain(*in_workers(audit_run, jobs, args.processes)):
            cells[kind][column].append(holds)
    rows = [
        [kind, *(f"{np.mean(held):.1%} of {len(held):,}" if held else "" for held in pair)]
        for kind, pair in sorted(cells.items())
    ]
    print_section("Claims that hold", markdown_table(["Claim", "Tuned on", "Held out"], rows))


if __name__ == "__main__":
    main()
