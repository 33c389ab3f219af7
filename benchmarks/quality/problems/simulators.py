"""Real simulators: the water network in EPANET, and the beam in CalculiX."""

import os
import re
import subprocess
import tempfile
import tomllib
import warnings
from pathlib import Path

import numpy as np

from asktell_mm import Choice

from ...common import Floats
from ..case import Case

EXAMPLES = Path(__file__).parents[3] / "examples"
_BEAM_DECK = EXAMPLES / "beam/beam.inp"
PRICES = np.array([2, 5, 8, 11, 16, 23, 32, 50, 60, 90, 130, 170, 300, 550]) * 1000.0  # a pipe


class Network:
    """examples/network through EPANET's library, which spares a process for each trial."""

    def __init__(self) -> None:
        from epanet import toolkit  # here, since the tests import the board without it

        study = tomllib.loads((EXAMPLES / "network/study.toml").read_text())
        self.sizes = study["variables"]["d1"]["choices"]
        self.toolkit, self.project = toolkit, toolkit.createproject()
        with tempfile.TemporaryDirectory() as folder:
            text = re.sub("{{.*?}}", "100", (EXAMPLES / "network/network.inp").read_text())
            (deck := Path(folder, "network.inp")).write_text(text)
            toolkit.open(self.project, str(deck), os.devnull, "")
        toolkit.openH(self.project)

    def evaluate(self, x: Floats) -> Floats:
        """The cost, the negative of the resilience, and how far the lowest pressure is under 30."""
        return np.array([self._solve(levels) for levels in x.astype(int)])

    def _solve(self, levels: Floats) -> list[float]:
        toolkit = self.toolkit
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


def network() -> Case:
    simulator = Network()
    return Case([Choice(simulator.sizes)] * 8, 2, simulator.evaluate, n_constraints=1)


def beam() -> Case:
    """examples/beam without its steps and rule: mass, deflection, and two excesses."""

    def evaluate(x: Floats) -> Floats:
        return np.array([_solve_beam(design) for design in x])

    # The reference point is at 16 kg and 4 mm. No design has all of that box.
    corners = np.array([[0, 0], [16, 4]]) / 1.1
    return Case([(5, 40), (15, 80)] * 3, 2, evaluate, 2, front=corners, volume=0.93)


def _solve_beam(design: Floats) -> list[float]:
    sizes = iter(design)
    deck = re.sub("{{.*?}}", lambda _: f"{next(sizes):.6f}", _BEAM_DECK.read_text())
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "beam.inp").write_text(deck)
        subprocess.run(["ccx", "-i", "beam"], cwd=folder, check=True, stdout=subprocess.DEVNULL)
        text = Path(folder, "beam.dat").read_text()

    def table(title: str) -> Floats:
        rows = re.search(title + r".*?\n((?: +[-\d][-+.\dE ]*\n)+)", text, re.DOTALL)[1]
        return np.loadtxt(rows.splitlines(), ndmin=2)

    normal, shear = np.hsplit(table("stresses")[:, 2:], 2)
    squares = np.square(normal - np.roll(normal, 1, axis=1)) / 2 + 3 * np.square(shear)
    stress, frequency = squares.sum(axis=1).max() ** 0.5, table("E I G E N V A L U E")[0, 3]
    mass, deflection = 7.85e-6 * table("total volume")[0, 0], -table("displacements")[0, 2]
    return [mass, deflection, stress - 150, 60 - frequency]
