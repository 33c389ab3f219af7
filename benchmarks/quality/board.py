"""The scoreboard's problems, and what is measured on each.

Never look at a problem that is `held_out` while tuning the search.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from asktell_mm import testbed

from . import figures
from .case import Case
from .loop import Run
from .problems import awkward, engineering, families, many_variables, regions, simulators
from .problems.engineering import bowls, from_pymoo, vehicle_crash
from .problems.families import from_testbed, polygon, rotated
from .problems.many_sets import many_sets

Make = Callable[[int], Case]  # from a seed, which a few problems take for their layout
Figure = Callable[[Case, Run], float]


class Kind(NamedTuple):
    name: str
    figure: Figure
    budget: int
    tuned: dict[str, Make]
    held_out: dict[str, Make]
    n_seeds: int = 3
    floor: float = 0  # is added to both figures of a ratio, where one can be 0
    form: str = "quick"  # the shortest form of the scoreboard that has it

    def problems(self) -> Iterator[tuple[str, Make]]:
        yield from (self.tuned | self.held_out).items()


FAMILIES: dict[str, Make] = {
    "SUF3": lambda _: from_testbed(testbed.suf3()),
    "SSUF1": lambda _: from_testbed(testbed.ssuf1()),
    "SYM-PART": lambda _: from_testbed(testbed.sym_part()),
    "polygon 2": lambda _: polygon(2),
    "polygon 10": lambda _: polygon(10),
    "Omni-test 3": lambda _: families.omni_test(3),
    "MMMOP3C": lambda _: families.mmmop3c(),
    "arcs in 5": partial(families.arcs, 5, (1, 1, 1.5, 2.5)),
    "filter": lambda _: families.sallen_key(),
    "many winding sets": lambda seed: many_sets(6 * seed + 2),
    "many short sets, jumps": lambda seed: many_sets(6 * seed + 3),
}
OTHER_FAMILIES: dict[str, Make] = {
    "parabolas": lambda _: families.parabolas(),
    "shells": lambda _: families.spherical_shells(),
    "rotated polygon 6": lambda _: rotated(polygon(6)),
    "arcs in 3": partial(families.arcs, 3, (1, 1, 2, 2, 3)),
    "many short sets": lambda seed: many_sets(6 * seed + 5),
    "many winding sets, jumps": lambda seed: many_sets(6 * seed),
}
FRONTS: dict[str, Make] = {
    "Branin-Currin": lambda _: engineering.branin_currin(),
    "ZDT1": lambda _: from_pymoo("zdt1", n_var=6),
    "DTLZ2": lambda _: from_pymoo("dtlz2", n_var=6),
    "OSY": lambda _: from_pymoo("osy"),
    "TNK": lambda _: from_pymoo("tnk"),
    "welded beam": lambda _: from_pymoo("welded_beam"),
    "vehicle crash": lambda _: vehicle_crash(),
}
OTHER_FRONTS: dict[str, Make] = {
    "ZDT3": lambda _: from_pymoo("zdt3", n_var=5),
    "four bars": lambda _: engineering.four_bars(),
    "side impact": lambda _: from_pymoo("carside"),
    "CalculiX beam": lambda _: simulators.beam(),
}
zdt1, welded_beam = FRONTS["ZDT1"], FRONTS["welded beam"]
LARGE: dict[str, Make] = {
    f"{name}, by sweeps": lambda seed, make=make: replace(make(seed), batch=None)
    for name, make in {
        **{name: FAMILIES[name] for name in ("SUF3", "SSUF1", "SYM-PART")},
        **{f"polygon {d}": lambda _, d=d: polygon(d) for d in (2, 4, 6, 8, 10, 100)},
    }.items()
}


def _only(*names: str) -> dict[str, Make]:
    return {name: FAMILIES[name] for name in names}


KINDS = [
    Kind("Families, IGDX", figures.igdx_of_good, 300, FAMILIES, OTHER_FAMILIES),
    Kind("Families, IGDX", figures.igdx_of_good, 1500, FAMILIES, OTHER_FAMILIES, 2, form="full"),
    *(
        Kind(
            f"Hypervolume missed after {n}",
            partial(figures.volume_missed, after=n),
            200,
            FRONTS,
            OTHER_FRONTS,
            floor=0.001,
        )
        for n in (50, 100, 200)
    ),
    Kind(
        "Many variables, hypervolume missed",
        figures.volume_missed,
        300,
        {
            "truss 50": lambda _: many_variables.truss(10),
            "truss 100": lambda _: many_variables.truss(20),
            "8 active of 60": lambda _: many_variables.few_active(60, 8, layout=1),
            "ellipsoids 20": lambda _: many_variables.ellipsoids(20, 20, layout=1),
            "ellipsoids 50": lambda _: many_variables.ellipsoids(50, 50, layout=2),
        },
        {
            "truss 30, log": lambda _: many_variables.truss(6, log=True),
            "ellipsoids 35": lambda _: many_variables.ellipsoids(35, 35, layout=3, condition=30),
            "ellipsoids, 6 of 100": lambda _: many_variables.ellipsoids(100, 6, layout=4),
        },
        n_seeds=2,
    ),
    Kind(
        "No slope, trials to the good 3%",
        figures.trials_to_goal,
        150,
        {
            "a flag": partial(awkward.pocket, 4, "a flag"),
            "a plateau": partial(awkward.pocket, 3, "a plateau"),
            "a dead zone": partial(awkward.pocket, 4, "a dead zone"),
            "terraces": partial(awkward.pocket, 5, "terraces"),
        },
        {
            "a flag and a limit": partial(awkward.pocket, 6, "a flag and a limit"),
            "failures": partial(awkward.pocket, 2, "failures"),
        },
        n_seeds=15,
    ),
    Kind(
        "Share of near copies",
        figures.near_copies,
        288,
        {
            "plates of 96": lambda _: replace(bowls(3), batch=96),
            "no conflict": lambda _: awkward.no_conflict(),
        },
        {"a short front": lambda _: awkward.short_front()},
        n_seeds=2,
        floor=0.01,
    ),
    Kind(
        "One freak value, hypervolume missed",
        figures.volume_missed,
        60,
        {
            "none": lambda _: bowls(4),
            "1,000 times too high": lambda _: awkward.with_freak(bowls(4), 12, lambda v: 1000 * v),
            "far too good": lambda _: awkward.with_freak(bowls(4), 15, lambda v: v - 50),
            "a limit's value": lambda s: awkward.with_freak(
                welded_beam(s), 14, lambda v: v + 1e4 * np.eye(6)[2]
            ),
        },
        {
            "zeros": lambda s: awkward.with_freak(zdt1(s), 20, lambda v: 0 * v),
            "one objective doubled": lambda _: awkward.with_freak(
                vehicle_crash(), 4, lambda v: v * [2, 1, 1]
            ),
        },
    ),
    Kind(
        "Choices, trials to the best one's front",
        figures.trials_to_goal,
        90,
        {
            "PID knee": lambda _: awkward.controller(),
            "a fussy one of 3": partial(awkward.fussy_choice, 3),
        },
        {"a fussy one of 5": partial(awkward.fussy_choice, 5)},
        n_seeds=10,
    ),
    Kind(
        "A narrowed range, hypervolume missed",
        figures.volume_missed,
        80,
        {"flame": lambda _: awkward.narrowed(awkward.flame(), 4, share=1 / 3)},
        {},
    ),
    Kind(
        "Troubles, hypervolume missed",
        figures.volume_missed,
        100,
        {
            "8 out": lambda s: replace(welded_beam(s), n_out=8),
            "32 out": lambda s: replace(zdt1(s), n_out=32),
            "20% fail": lambda s: awkward.flaky(welded_beam(s)),
            "a third fails": lambda _: awkward.dead_third(vehicle_crash(), np.nan),
            "a third gives 9999": lambda s: awkward.dead_third(welded_beam(s), 9999),
            "1% noise": lambda s: awkward.noisy(zdt1(s)),
        },
        {
            "a third gives 1e30": lambda s: awkward.dead_third(zdt1(s), 1e30),
            "50 steps": lambda s: awkward.stepped(welded_beam(s)),
            "50 were added": lambda _: replace(vehicle_crash(), n_added=50),
        },
        n_seeds=2,
    ),
    Kind(
        "Small regions, hypervolume missed",
        figures.volume_missed,
        150,
        {
            "mixture, as a rule": lambda _: regions.mixture(as_rules=True),
            "ball, as a constraint": lambda _: regions.ball(as_rules=False),
            "rising, as constraints": lambda _: regions.rising(as_rules=False),
            "catalogue": lambda _: regions.catalogue(ordered=True),
        },
        {
            "ball, as a rule": lambda _: regions.ball(as_rules=True),
            "unordered catalogue": lambda _: regions.catalogue(ordered=False),
        },
        n_seeds=2,
        form="full",
    ),
    Kind(
        "EPANET network, least cost",
        figures.least_cost,
        2000,
        {"network": lambda _: simulators.network()},
        {},
        form="full",
    ),
    Kind(
        "Hypervolume missed up to (15, 15)",
        figures.volume_to_15,
        500,
        {"DTLZ7 100": lambda _: many_variables.dtlz7(100)},
        {},
        n_seeds=2,
        form="full",
    ),
    Kind("Sets missed", figures.sets_missed, 2000, _only("polygon 10"), {}, 10, 1, "long"),
    Kind("Sets missed", figures.sets_missed, 5000, _only("MMMOP3C"), {}, 3, 1, "long"),
    Kind("Large budget, IGDX", figures.igdx_of_result, 100_000, LARGE, {}, form="long"),
    Kind("Large budget, IGD+", figures.igd_plus_of_result, 100_000, LARGE, {}, form="long"),
]
