"""Test problems with known Pareto sets, and indicators that score a result against them."""

from .indicators import igd_plus, igdx
from .problems import Problem, multi_polygon, ssuf1, suf3, sym_part

__all__ = ["Problem", "igd_plus", "igdx", "multi_polygon", "ssuf1", "suf3", "sym_part"]
