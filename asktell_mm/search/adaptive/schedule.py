"""How large the search is, and how it shares out its trials as a run goes on."""

import math

from ...model.process import MAX_DIMENSION
from ..strategy import Options

USUAL_BUDGET = 5000  # up to here every offspring is modelled; it also sizes a run without a budget
SUBPOPULATION_SIZE = 4
OPENING = 30  # results, and 5 more for each variable, in which only the front is served
EXPLORATION = 0.2  # of the turns that are not for the front


def population(options: Options, n_objectives: int) -> tuple[int, int]:
    """The most weight vectors, and mu."""
    mu = options.subpopulation_size or SUBPOPULATION_SIZE
    if options.population_size:
        mu = min(mu, options.population_size // n_objectives)
        return options.population_size // mu, mu
    affordable = math.isqrt(options.budget or USUAL_BUDGET) // 4
    return max(min(affordable, 64), 8, 2 * n_objectives), mu


def first_sample(budget: int, dimension: int) -> int:
    return min(max(10, min(dimension + 3, OPENING), budget // 50), 500)


def opening(dimension: int) -> int:
    return OPENING + 5 * dimension


def front_share(n_results: int, dimension: int) -> float:
    """The share of the turns that begin with a weight vector's best design."""
    return max(0.1, math.pow(min(1, opening(dimension) / n_results), 2.5))


def effort(n_trials: int, budget: int, dimension: int) -> float:
    """The share of the turns that use the model. A large budget is a sign of a fast simulator."""
    if dimension > MAX_DIMENSION:
        return 0
    slowness = USUAL_BUDGET / max(budget, n_trials, USUAL_BUDGET)
    steepness = 1.4 + dimension / MAX_DIMENSION
    return min(1, USUAL_BUDGET / n_trials * math.pow(slowness, steepness))
