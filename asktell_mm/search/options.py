"""Check the optimizer's settings against each other and the problem."""

from dataclasses import replace

from ..base import checks, containers
from ..base.errors import InputError
from ..problem.problem import Problem
from .adaptive.strategy import AdaptiveStrategy
from .moead.scalarizers import SCALARIZERS
from .moead.selection import MAX_SUBPOPULATION
from .moead.strategy import PaperStrategy
from .strategy import Options, Strategy

STRATEGIES: dict[str, type[Strategy]] = {"adaptive": AdaptiveStrategy, "paper": PaperStrategy}

MAX_POPULATION = 20_000
MAX_POPULATION_VALUES = 20_000_000  # members times variables


def checked(options: Options, problem: Problem) -> Options:
    strategy, scalarizer = containers.plain(options.strategy), containers.plain(options.scalarizer)
    options = replace(options, strategy=strategy, scalarizer=scalarizer)
    checks.one_of(options.strategy, STRATEGIES, "strategy")
    checks.one_of(options.scalarizer, SCALARIZERS, "scalarizer")
    size, mu, seed = options.population_size, options.subpopulation_size, options.seed
    if mu is not None:
        mu = checks.whole(mu, "subpopulation_size", 1, MAX_SUBPOPULATION)
    if size is not None:
        most = min(MAX_POPULATION, MAX_POPULATION_VALUES // len(problem.space.names))
        size = checks.whole(size, "population_size", 1, most)
        if size < (least := len(problem.goals.objectives) * (mu or 1)):
            raise InputError(
                f"population_size {size} is too small: each objective needs a sub-population, "
                f"so use at least {least}"
            )
    if seed is not None:
        seed = checks.as_int(seed)
        if seed is None or not 0 <= seed < 2**64:
            raise InputError(
                f"seed must be a whole number from 0 to 2**64 - 1, got {checks.brief(options.seed)}"
            )
    budget = checked_budget(options.budget)
    return replace(options, budget=budget, population_size=size, subpopulation_size=mu, seed=seed)


def checked_budget(budget: int | None) -> int | None:
    return None if budget is None else checks.whole(budget, "budget", 1)
