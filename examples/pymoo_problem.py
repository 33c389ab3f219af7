"""Optimize a pymoo `Problem`. This one, Omni-test, has nine equally good sets of designs."""

import numpy as np
from pymoo.problems.multi.omnitest import OmniTest

from asktell_mm import Optimizer

problem = OmniTest(n_var=2)

# pymoo minimises, and its inequality constraints hold at or below 0, just as here.
optimizer = Optimizer(
    np.column_stack(problem.bounds()),
    objectives=problem.n_obj,
    constraints=problem.n_ieq_constr,
    budget=1000,
    seed=1,
)
while not optimizer.done:
    trials = optimizer.ask_many()
    f, g = problem.evaluate(trials.x, return_values_of=["F", "G"])
    optimizer.tell_many(trials, f, g)

result = optimizer.result()
print(result.message)
for niche in range(result.n_niches):
    x1, x2 = result.x[result.niche == niche].mean(axis=0)
    print(f"  niche {niche}: around x = ({x1:.2f}, {x2:.2f})")
