"""After `asktell-mm run study.toml`: simulate one trade-off again, once for each family.

It calls ngspice itself, so that the check does not rest on the code that it checks.
"""

import re
import subprocess
from pathlib import Path

from asktell_mm import Study

HERE = Path(__file__).parent


def simulate(params: dict) -> list[float]:
    deck = re.sub(r"\{\{(\w+)\}\}", lambda m: str(params[m[1]]), (HERE / "filter.cir").read_text())
    done = subprocess.run(["ngspice", "-b"], input=deck, capture_output=True, text=True, check=True)
    return [
        float(re.search(rf"{name} = (\S+)", done.stdout)[1]) for name in ("ripple", "attenuation")
    ]


with Study.open(HERE / "study.db", read_only=True) as study:
    result = study.result(tolerance=0.02)

# The trade-off with the most alternatives, and of those the nearest to 1 dB of ripple.
chosen = max(abs(result.f[:, 0] - 1).argsort(), key=lambda row: len(result.alternatives(row)))
for row in [chosen, *result.alternatives(chosen)]:
    r1, r2, r3, r4 = result.x[row] / 1000
    ripple, attenuation = simulate(result.params[row])
    print(
        f"r1 {'<>'[int(r1 > r2)]} r2, r3 {'<>'[int(r3 > r4)]} r4: "
        f"{r1:5.1f} {r2:5.1f} {r3:5.1f} {r4:5.1f} kilohms, "
        f"ripple {ripple:.2f} dB, attenuation {attenuation:.1f} dB"
    )
