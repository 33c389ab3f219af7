"""A design space with its goals, and the record in which an evaluation travels."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from ..base import checks
from ..base.arrays import Floats, Mask, Records
from ..base.errors import InputError
from ..region.region import region_of
from ..space import variables
from ..space.space import Space, Variables
from .goals import Constraints, Goals, Objectives, Outputs, limits_text, violation

NEARBY = 3  # ranges
MAX_OUTSIDERS = 500


class Problem:
    """All that the user has asked for: a `space` of designs, and the `goals` that judge them.

    Its `region` is the part of the space that the rules allow. It never changes; a revision makes
    another.
    """

    def __init__(
        self,
        variables: Variables,
        objectives: Objectives,
        constraints: Constraints,
        outputs: Outputs,
        rules: Sequence[str] | None = None,
        noisy: bool = False,
    ) -> None:
        self.is_noisy = checks.flag(noisy, "noisy")
        self.space = Space(variables, rules)
        self.region = region_of(self.space)
        self.goals = Goals(objectives, constraints, outputs)
        if shared := [name for name in self.goals.recorded if name in self.space.variables]:
            raise InputError(
                f"{checks.listing(shared)} names both a variable and a result of the evaluation; "
                "rename one of them"
            )
        self.record_type = np.dtype(
            [
                # As the user knows it.
                ("x", np.float64, (len(self.space.names),)),
                ("values", np.float64, (len(self.goals.names),)),
                # As the search sees it.
                ("point", np.float64, (self.space.dimension,)),
                ("cost", np.float64, (len(self.goals.objectives),)),
                ("violation", np.float64),
            ]
        )

    def records(self, x: Floats, values: Floats) -> Records:
        """Evaluations as a strategy takes them. See `failed`."""
        records = np.zeros(len(x), self.record_type)
        records["x"] = x
        records["values"] = values = self.goals.for_search(values)
        records["point"] = self.space.to_points(x)
        records["cost"] = self.goals.costs(values)
        if self.goals.constraints:
            records["violation"] = violation(self.goals.excess(values))
        return records

    def outsiders(self, designs: Sequence[variables.Params], values: Floats) -> Records:
        """Of evaluations that the space does not hold, those near enough to tell of it.

        Their `x` means nothing.
        """
        points = self.space.place(designs)
        with np.errstate(over="ignore"):
            beyond = np.abs(self.space.to_unit(points) - 0.5).max(axis=1) - 0.5
        rows = np.flatnonzero(beyond <= NEARBY)
        rows = np.sort(rows[beyond[rows].argsort(kind="stable")[:MAX_OUTSIDERS]])
        records = self.records(self.space.to_designs(points[rows]), values[rows])
        records["point"] = points[rows]
        return records

    def describe(self) -> dict[str, Any]:
        """The problem as plain data."""
        optional = {
            "outputs": list(self.goals.outputs),
            "rules": list(self.space.rules.sources),
            "noisy": self.is_noisy,
        }
        return {
            "named": self.space.named,
            "variables": {name: variables.describe(v) for name, v in self.space.variables.items()},
            "objectives": dict(self.goals.objectives),
            "constraints": {name: list(pair) for name, pair in self.goals.constraints.items()},
        } | {key: listed for key, listed in optional.items() if listed}

    def differences(self, other: "Problem") -> list[str]:
        """How `other` differs from this problem, in words."""
        before, after, found = _in_words(self), _in_words(other), []
        for kind, old in before.items():
            new = after[kind]
            kept = other.goals.recorded if kind == "output" else new  # as a goal, if need be
            found += [f"{kind} {name!r} is removed" for name in old if name not in kept]
            found += [f"{kind} {name!r} is new" for name in new if name not in old]
            found += [
                f"{kind} {name!r} was {old[name][1]} and is now {new[name][1]}"
                for name in old
                if name in new and new[name][0] != old[name][0]
            ]
            if old.keys() == new.keys() and list(old) != list(new):
                found.append(f"the {kind}s were in the order {checks.listing(old)}")
        # Neither the order of rules nor their spacing means anything.
        was, now = ({r.tree: r.source for r in p.space.rules.expressions} for p in (self, other))
        found += [f"rule {checks.brief(was[rule])} is removed" for rule in was if rule not in now]
        found += [f"rule {checks.brief(now[rule])} is new" for rule in now if rule not in was]
        if other.is_noisy != self.is_noisy:
            found.append(f"noisy is now {str(other.is_noisy).lower()}")
        return found if len(found) <= 8 else [*found[:8], f"and {len(found) - 8} more"]

    @classmethod
    def from_description(cls, description: dict[str, Any]) -> Self:
        by_name = {n: variables.from_description(v) for n, v in description["variables"].items()}
        given = by_name if description["named"] else list(by_name.values())
        goals = description["objectives"], description["constraints"], description.get("outputs")
        return cls(given, *goals, description.get("rules"), description.get("noisy", False))


def failed(records: Records) -> Mask:
    mask: Mask = np.isnan(records["values"][:, 0])
    return mask


def usable(records: Records) -> Mask:
    """Those that worked and are feasible."""
    mask: Mask = (records["violation"] == 0) & ~failed(records)
    return mask


def _range_of(variable: variables.Variable) -> dict[str, Any]:
    """Its scatter is no part of it, since no trial depends on that."""
    return {k: v for k, v in variables.describe(variable).items() if k not in ("when", "scatter")}


def _in_words(problem: Problem) -> dict[str, dict[str, tuple[object, str]]]:
    """By kind and name, each part's definition, and that definition in words."""
    goals, space = problem.goals, problem.space
    trees = {name: when.tree for name, when in space.conditions.expressions.items()}  # no spacing
    return {
        "variable": {
            name: ((_range_of(v), trees.get(name)), variables.in_words(v))
            for name, v in space.variables.items()
        },
        "objective": {name: (direction, direction) for name, direction in goals.objectives.items()},
        "constraint": {name: (pair, limits_text(pair)) for name, pair in goals.constraints.items()},
        "output": dict.fromkeys(goals.outputs, (None, "")),
    }
