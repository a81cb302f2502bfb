"""Estimation when the sample is not the population.

The public interface is the names in `__all__`, and those of `casecontrol.datasets` and
`casecontrol.simulation`. The modules that define them are internal, and may change.
"""

__version__ = "0.1.0"

from casecontrol import datasets, simulation
from casecontrol.core.errors import (
    ConvergenceError,
    DataError,
    IdentificationWarning,
    SpecificationWarning,
)
from casecontrol.core.files import read_table
from casecontrol.core.sampling import draw_case_control
from casecontrol.secondary.compare import compare_methods
from casecontrol.secondary.means import MeanFunction
from casecontrol.secondary.quantile_regression import secondary_quantile
from casecontrol.secondary.quantile_results import QuantileResult
from casecontrol.secondary.regression import secondary_regression
from casecontrol.secondary.results import SecondaryResult
from casecontrol.simulation import SecondaryDesign, efficiency_bound, monte_carlo

__all__ = [
    "ConvergenceError",
    "DataError",
    "IdentificationWarning",
    "MeanFunction",
    "QuantileResult",
    "SecondaryDesign",
    "SecondaryResult",
    "SpecificationWarning",
    "compare_methods",
    "datasets",
    "draw_case_control",
    "efficiency_bound",
    "monte_carlo",
    "read_table",
    "secondary_quantile",
    "secondary_regression",
    "simulation",
]
