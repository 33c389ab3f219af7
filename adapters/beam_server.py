"""The study that the example workers evaluate. Usage: python beam_server.py [ADDRESS]"""

import sys

from asktell_mm import Choice, Optimizer, remote, run

optimizer = Optimizer(
    {"width": (0.01, 0.1), "height": (0.01, 0.1), "material": Choice(["steel", "aluminium"])},
    ["mass", "deflection"],
    budget=300,
    seed=1,
)
server = remote.Server(*sys.argv[1:2])
print(f"waiting for workers at {server.address}", flush=True)
result = run(optimizer, server)
print(f"{len(result.x)} best designs; {optimizer.n_failed} evaluations failed")
