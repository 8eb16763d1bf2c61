"""Problems of two stages, as uncertainty sets describe them and decompositions see them."""

from .delivery import Delivery
from .game import Clearing, Equilibrium, Game
from .master import Master
from .plan import Plan, Scenario
from .realisations import Distributions, Polytope, Realisations, Screen
from .recourse import Recourse
from .sets import Deviations, Scenarios
from .two_stage import TwoStage

__all__ = [
    "Clearing",
    "Delivery",
    "Deviations",
    "Distributions",
    "Equilibrium",
    "Game",
    "Master",
    "Plan",
    "Polytope",
    "Realisations",
    "Recourse",
    "Scenario",
    "Scenarios",
    "Screen",
    "TwoStage",
]
