"""What `when` saves: the same problems with and without it."""

import argparse
from dataclasses import replace

import numpy as np

from asktell_mm import Choice, Integer, Real

from ..common import Floats, markdown_table, positive, print_section
from .case import Case
from .loop import search
from .problems.awkward import controller

BUDGETS = 60, 90


def pid() -> Case:
    """The scoreboard's controller, to its whole budget. The reference point is at 5 and 30."""
    case = controller()
    kind, gain, integral, derivative, filtering = case.variables
    only_pid = [replace(v, when="x0 == 'PID'") for v in (derivative, Real(*filtering))]
    corners = np.array([[0, 0], [5, 30]]) / 1.1
    variables = [kind, gain, integral, *only_pid]
    return replace(case, variables=variables, is_goal=None, front=corners, volume=1.21)


def orifice() -> Case:
    """A pond's round or rectangular outlet: peak outflow against the time to drain."""

    def evaluate(x: Floats) -> Floats:
        is_slot, diameter, width, height, sill, area = x.T
        opening = np.where(is_slot, width * height, np.pi * diameter**2 / 4)
        rise, shape = np.where(is_slot, height, diameter), np.log(width / height / 4) ** 2
        flow = opening * np.where(is_slot, 0.8 / (1 + shape / 4), 0.62)
        depth = 1 / area + sill
        peak = flow * np.sqrt(20 * (depth - sill - rise / 4).clip(0.01))
        hours = np.sqrt(area) / flow / 10 + 2 * rise + 20 * (sill - 0.2) ** 2
        return np.column_stack([peak, hours, depth - 1.5])

    sizes = [Real(0.1, 1, when=f"x0 == {shape!r}") for shape in ("round", "slot", "slot")]
    variables = [Choice(["round", "slot"]), *sizes, (0, 0.6), (0.5, 2)]
    corners = np.array([[0, 0], [1.5, 5]]) / 1.1
    return Case(variables, 2, evaluate, 1, front=corners, volume=1.21)


def layers() -> Case:
    """A wall of one to four layers, each with a thickness and a density: mass against loss."""

    def evaluate(x: Floats) -> Floats:
        thickness = x[:, 1::2] * (np.arange(4) < x[:, :1])
        quality = np.exp(-4 * (x[:, 2::2] - [0.7, 0.3, 0.8, 0.2]) ** 2)
        resistance = (np.sqrt(thickness) * quality).sum(axis=1)
        return np.column_stack([thickness.sum(axis=1) + x[:, 0] / 5, 1 / (0.5 + resistance)])

    sizes = [Real(0.05, 1, when=f"x0 > {k}" if k else None) for k in range(4) for _ in range(2)]
    corners = np.array([[0.2, 0.2], [4, 1.5]])
    return Case([Integer(1, 4), *sizes], 2, evaluate, front=corners, volume=1.21)


def measure(case: Case, budget: int, seed: int) -> tuple[float, int]:
    """The share of the reference box that it dominates, and how many results came twice."""
    _, _, values, _ = search(case, budget, seed)
    worked = values[np.isfinite(values[:, 0])]
    return case.share_of_volume(values), len(worked) - len(np.unique(worked, axis=0))


def main() -> None:
    cases = {make.__name__: make() for make in (pid, orifice, layers)}
    parser = argparse.ArgumentParser(
        "python -m benchmarks.quality.conditional", description=__doc__
    )
    parser.add_argument("--only", choices=list(cases))
    parser.add_argument("--seeds", type=positive, default=20)
    args, rows = parser.parse_args(), []
    for name in [args.only] if args.only else cases:
        case = cases[name]
        plain = [v if isinstance(v, tuple) else replace(v, when=None) for v in case.variables]
        for label, version in ("with", case), ("without", replace(case, variables=plain)):
            for budget in BUDGETS:
                runs = [measure(version, budget, seed) for seed in range(1, args.seeds + 1)]
                volumes, repeats = np.transpose(runs)
                low, median, high = (f"{v:.4f}" for v in np.quantile(volumes, [0.25, 0.5, 0.75]))
                rows.append(
                    [name, label, budget, median, f"{low} to {high}", f"{repeats.mean():g}"]
                )
    header = ["Problem", "`when`", "Budget", "Hypervolume", "Quartiles", "Repeats in a run"]
    print_section("Conditions", "Medians; higher is better.", markdown_table(header, rows))


if __name__ == "__main__":
    main()
