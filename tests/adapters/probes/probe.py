"""The worker that the conformance suite drives; each language has one that does the same.

Its argument is the address, and PROBE_KEYS, PROBE_INSECURE and PROBE_PATIENCE are its options.
On an error it prints the message and exits with 3.
"""

import math
import os
import sys

from asktell_mm import remote
from asktell_mm.base.errors import InputError

FAILURES = {
    "fail": "no convergence at 20 °C",
    "garble": "before \udcff after",  # whatever the language can hold that is not UTF-8
    "ramble": "€" * 500_000,  # more than a request may hold
}


def evaluate(design):
    if not isinstance(design, dict):
        a, b = design
        return [a + b, a * b]
    action, a, b = design["action"], design["a"], design["b"]
    if action in FAILURES:
        raise RuntimeError(FAILURES[action])
    if action == "block":
        print("blocked", flush=True)
        sys.stdin.readline()
    if action == "record":
        return [a + b, a * b, a - b, a / b, None]
    if action == "short":
        return [a + b]
    return [math.nan if action == "nan" else a + b, a * b, a - b]


if __name__ == "__main__":
    try:
        remote.work(
            sys.argv[1],
            evaluate,
            keys=os.getenv("PROBE_KEYS"),
            insecure="PROBE_INSECURE" in os.environ,
            patience=float(os.getenv("PROBE_PATIENCE", 0)) or None,
        )
    except (remote.RemoteError, InputError) as error:
        print(error, file=sys.stderr)
        sys.exit(3)
