"""Designs to simulate from, their efficiency bounds, and Monte Carlo studies."""

from casecontrol.simulation.bounds import efficiency_bound
from casecontrol.simulation.designs import SecondaryDesign
from casecontrol.simulation.interaction import InteractionDesign, liang_interaction
from casecontrol.simulation.measurement import (
    InstrumentedDesign,
    SplineDesign,
    wang_instrumented,
    wang_spline,
)
from casecontrol.simulation.mixture import MixtureDesign, wang_mixture
from casecontrol.simulation.papers import liang_index, liang_quantile, ma_carroll, wei
from casecontrol.simulation.runner import monte_carlo
from casecontrol.simulation.shift import ShiftDesign, lee_ma_zhao

__all__ = [
    "InstrumentedDesign",
    "InteractionDesign",
    "MixtureDesign",
    "SecondaryDesign",
    "ShiftDesign",
    "SplineDesign",
    "efficiency_bound",
    "lee_ma_zhao",
    "liang_index",
    "liang_interaction",
    "liang_quantile",
    "ma_carroll",
    "monte_carlo",
    "wang_instrumented",
    "wang_mixture",
    "wang_spline",
    "wei",
]
