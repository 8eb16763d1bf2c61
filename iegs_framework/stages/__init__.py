"""Problems of two stages, as uncertainty sets describe them and decompositions see them."""

from .delivery import Delivery
from .game import Clearing, Equilibrium, Game
from .master import Master
from .plan import Coverage, Plan, Scenario
from .proof import Proof
from .realisations import Distributions, Polytope, Realisations, Screen
from .recourse import Recourse
from .sets import Deviations, Scenarios
from .two_stage import TwoStage

__all__ = [
    "Clearing",
    "Coverage",
    "Delivery",
    "Deviations",
    "Distributions",
    "Equilibrium",
    "Game",
    "Master",
    "Plan",
    "Polytope",
    "Proof",
    "Realisations",
    "Recourse",
    "Scenario",
    "Scenarios",
    "Screen",
    "TwoStage",
]
