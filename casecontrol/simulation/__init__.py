"""Designs to simulate from, their efficiency bounds, and Monte Carlo studies."""

from casecontrol.simulation.bounds import efficiency_bound
from casecontrol.simulation.designs import SecondaryDesign
from casecontrol.simulation.papers import liang_index, liang_quantile, ma_carroll, wei
from casecontrol.simulation.runner import monte_carlo

__all__ = [
    "SecondaryDesign",
    "efficiency_bound",
    "liang_index",
    "liang_quantile",
    "ma_carroll",
    "monte_carlo",
    "wei",
]
