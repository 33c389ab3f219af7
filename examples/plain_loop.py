"""The plain ask/tell loop on SYM-PART, where nine separate designs reach every trade-off."""

from asktell_mm import Optimizer
from asktell_mm.testbed import sym_part

problem = sym_part()

optimizer = Optimizer(problem.bounds, objectives=2, budget=1500, seed=1)
while not optimizer.done:
    trial = optimizer.ask()
    optimizer.tell(trial, problem(trial.x))

result = optimizer.result()
print(result.message)

balanced = result.f.max(axis=1).argmin()
print("The most balanced trade-off, and the other designs that reach it:")
for row in [balanced, *result.alternatives(balanced)]:
    (x1, x2), (f1, f2) = result.x[row], result.f[row]
    print(f"  niche {result.niche[row]}: x = ({x1:6.2f}, {x2:6.2f})  f = ({f1:.2f}, {f2:.2f})")
