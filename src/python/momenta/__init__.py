"""The moment filter: nonlinear, non-Gaussian Bayesian filtering in batches."""

from ._core import version as __version__
from ._functions import filter, fit, likelihood, simulate, smooth, study
from ._laws import Distribution, monomials, quadrature
from ._model import Model
from ._results import Average, Fit, Likelihood, OtherMaximum, Result, Simulation, Study
from ._stream import BatchFilter
from ._warnings import MomentaWarning

__all__ = [
    "Average",
    "BatchFilter",
    "Distribution",
    "Fit",
    "Likelihood",
    "Model",
    "MomentaWarning",
    "OtherMaximum",
    "Result",
    "Simulation",
    "Study",
    "__version__",
    "filter",
    "fit",
    "likelihood",
    "monomials",
    "quadrature",
    "simulate",
    "smooth",
    "study",
]

for _name in __all__:  # Pickles name the public place, which stays.
    if _name != "__version__":
        globals()[_name].__module__ = __name__
