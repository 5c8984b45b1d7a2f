"""The moment filter: nonlinear, non-Gaussian Bayesian filtering in batches."""

from ._core import version as __version__
from ._functions import filter, likelihood, simulate, smooth, study
from ._laws import Distribution, monomials, quadrature
from ._model import Model
from ._results import Average, Fit, Likelihood, OtherMaximum, Result, Simulation, Study
from ._searches import fit, profile, sample
from ._stream import BatchFilter
from ._uncertainty import Curve, Posterior, Profile
from ._warnings import MomentaWarning

__all__ = [
    "Average",
    "BatchFilter",
    "Curve",
    "Distribution",
    "Fit",
    "Likelihood",
    "Model",
    "MomentaWarning",
    "OtherMaximum",
    "Posterior",
    "Profile",
    "Result",
    "Simulation",
    "Study",
    "__version__",
    "filter",
    "fit",
    "likelihood",
    "monomials",
    "profile",
    "quadrature",
    "sample",
    "simulate",
    "smooth",
    "study",
]

for _name in __all__:  # Pickles name the public place, which stays.
    if _name != "__version__":
        globals()[_name].__module__ = __name__
