"""Real simulators: the water network in EPANET, and the beam in CalculiX."""

import os
import re
import tempfile
import tomllib
import warnings
from pathlib import Path

import numpy as np
from epanet import toolkit

from asktell_mm import Choice, Optimizer

from ..common import Floats

EXAMPLES = Path(__file__).parents[2] / "examples"
PRICES = np.array([2, 5, 8, 11, 16, 23, 32, 50, 60, 90, 130, 170, 300, 550]) * 1000.0  # a pipe


class Network:
    """examples/network through EPANET's library, which spares a process for each trial."""

    def __init__(self) -> None:
        study = tomllib.loads((EXAMPLES / "network/study.toml").read_text())
        self.sizes = study["variables"]["d1"]["choices"]
        self.project = toolkit.createproject()
        with tempfile.TemporaryDirectory() as folder:
            text = re.sub("{{.*?}}", "100", (EXAMPLES / "network/network.inp").read_text())
            (deck := Path(folder, "network.inp")).write_text(text)
            toolkit.open(self.project, str(deck), os.devnull, "")
        toolkit.openH(self.project)

    def optimizer(self, budget: int, seed: int) -> Optimizer:
        return Optimizer([Choice(self.sizes)] * 8, 2, constraints=1, budget=budget, seed=seed)

    def evaluate(self, x: Floats) -> Floats:
        """The cost, the negative of the resilience, and how far the lowest pressure is under 30."""
        return np.array([self._solve(levels) for levels in x.astype(int)])

    def _solve(self, levels: Floats) -> list[float]:
        for link, level in enumerate(levels, 1):
            toolkit.setlinkvalue(self.project, link, toolkit.DIAMETER, self.sizes[level])
        toolkit.initH(self.project, toolkit.INITFLOW)
        with warnings.catch_warnings(action="ignore"):  # of negative pressures
            toolkit.runH(self.project)
        pressures, demands = (
            np.array([toolkit.getnodevalue(self.project, node, kind) for node in range(1, 7)])
            for kind in (toolkit.PRESSURE, toolkit.DEMAND)
        )
        return [PRICES[levels].sum(), -demands @ (pressures - 30) / 25050, 30 - pressures.min()]
