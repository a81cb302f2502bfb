"""Estimation when the sample is not the population.

The public interface is the names in `__all__`, and those of `casecontrol.datasets` and
`casecontrol.simulation`. The modules that define them are internal, and may change.
"""

__version__ = "0.1.0"

from casecontrol import datasets, simulation
from casecontrol.core.errors import (
    ConvergenceError,
    DataError,
    DataWarning,
    IdentificationWarning,
    SpecificationWarning,
)
from casecontrol.core.files import read_table
from casecontrol.core.markup import to_latex, to_markdown
from casecontrol.core.sampling import draw_case_control
from casecontrol.interaction.alleles import allele_counts
from casecontrol.interaction.regression import gene_environment
from casecontrol.interaction.results import InteractionResult
from casecontrol.latent.error_prone_spline import error_prone_spline
from casecontrol.latent.index_results import IndexResult
from casecontrol.latent.instrumented_index import instrumented_index
from casecontrol.latent.mendel import carrier_probability
from casecontrol.latent.mixture_results import MixtureResult
from casecontrol.latent.mixture_survival import mixture_survival
from casecontrol.latent.spline_results import SplineResult
from casecontrol.secondary.compare import compare_methods
from casecontrol.secondary.means import MeanFunction
from casecontrol.secondary.quantile_regression import secondary_quantile
from casecontrol.secondary.quantile_results import QuantileResult
from casecontrol.secondary.regression import secondary_regression
from casecontrol.secondary.results import SecondaryResult
from casecontrol.secondary.scan import secondary_scan
from casecontrol.secondary.scan_files import read_scan, to_gwas_catalog
from casecontrol.secondary.scan_plots import inflation_factor, plot_manhattan, plot_qq
from casecontrol.shift.estimation import label_shift
from casecontrol.shift.results import ShiftResult
from casecontrol.simulation import (
    InteractionDesign,
    MixtureDesign,
    SecondaryDesign,
    ShiftDesign,
    efficiency_bound,
    monte_carlo,
)

__all__ = [
    "ConvergenceError",
    "DataError",
    "DataWarning",
    "IdentificationWarning",
    "IndexResult",
    "InteractionDesign",
    "InteractionResult",
    "MeanFunction",
    "MixtureDesign",
    "MixtureResult",
    "QuantileResult",
    "SecondaryDesign",
    "SecondaryResult",
    "ShiftDesign",
    "ShiftResult",
    "SpecificationWarning",
    "SplineResult",
    "allele_counts",
    "carrier_probability",
    "compare_methods",
    "datasets",
    "draw_case_control",
    "efficiency_bound",
    "error_prone_spline",
    "gene_environment",
    "inflation_factor",
    "instrumented_index",
    "label_shift",
    "mixture_survival",
    "monte_carlo",
    "plot_manhattan",
    "plot_qq",
    "read_scan",
    "read_table",
    "secondary_quantile",
    "secondary_regression",
    "secondary_scan",
    "simulation",
    "to_gwas_catalog",
    "to_latex",
    "to_markdown",
]
