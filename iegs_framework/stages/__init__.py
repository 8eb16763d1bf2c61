"""Problems of two stages, as uncertainty sets describe them and decompositions see them."""

from .delivery import Delivery
from .master import Master
from .plan import Plan, Scenario
from .realisations import Distributions, Polytope, Realisations
from .recourse import Recourse
from .sets import Deviations, Scenarios
from .two_stage import TwoStage

__all__ = [
    "Delivery",
    "Deviations",
    "Distributions",
    "Master",
    "Plan",
    "Polytope",
    "Realisations",
    "Recourse",
    "Scenario",
    "Scenarios",
    "TwoStage",
]
