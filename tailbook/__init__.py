"""Fit models of joint extremes, and test simpler ones on the boundary of the parameter space."""

from importlib import import_module as _import_module
from importlib.metadata import version as _version
from types import ModuleType as _ModuleType

from . import datasets, exceptions
from .choice_of_k import KChoice, choose_k
from .coefficients import Eta, chi, eta, tail_pairs
from .cone import limit_law, project_onto_cone
from .exceedance import joint_exceedance
from .fitting import Fit, GoodnessOfFit, fit
from .io import read_prices
from .io.losses import log_losses
from .margins import GPDFit, fit_gpd
from .models import Model
from .models.brown_resnick import BrownResnick, Smith
from .models.logistic import Logistic, LogisticMixture
from .models.max_linear import MarshallOlkin, MaxLinear
from .numerics.space import Space
from .risk import JointRisk, joint_risk
from .selection import FactorSelection, compare_models, select_factors
from .stdf import beta_stdf, corrected_stdf, empirical_stdf
from .studies import replicate, run_study
from .testing import BoundaryTest, boundary_test

__version__ = _version("tailbook")

__all__ = [
    "BoundaryTest",
    "BrownResnick",
    "Eta",
    "FactorSelection",
    "Fit",
    "GPDFit",
    "GoodnessOfFit",
    "JointRisk",
    "KChoice",
    "Logistic",
    "LogisticMixture",
    "MarshallOlkin",
    "MaxLinear",
    "Model",
    "Smith",
    "Space",
    "beta_stdf",
    "boundary_test",
    "chi",
    "choose_k",
    "compare_models",
    "corrected_stdf",
    "datasets",
    "empirical_stdf",
    "eta",
    "exceptions",
    "fit",
    "fit_gpd",
    "joint_exceedance",
    "joint_risk",
    "limit_law",
    "log_losses",
    "project_onto_cone",
    "read_prices",
    "replicate",
    "run_study",
    "select_factors",
    "tail_pairs",
]


def __getattr__(name: str) -> _ModuleType:
    # Matplotlib is slow to import, so the plots wait until they are asked for.
    if name == "plots":
        return _import_module(".plots", __name__)
    raise AttributeError(f"module 'tailbook' has no attribute {name!r}")
