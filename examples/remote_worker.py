"""Evaluate the trials of remote_server.py until its study is finished.

python remote_worker.py [ADDRESS]
"""

import sys
import time

from asktell_mm import remote


def simulate(params: dict[str, float]) -> dict[str, float]:
    time.sleep(0.01)  # stands in for a slow simulator
    size = abs(params["offset"])
    return {"cost": (size - 1) ** 2, "error": (size - 2) ** 2}


address = sys.argv[1] if len(sys.argv) > 1 else "tcp://127.0.0.1:5555"
n_evaluated = remote.work(address, simulate, patience=60)
print(f"Evaluated {n_evaluated} trials")
