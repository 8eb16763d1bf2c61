"""What another package may build on. Everything else in `iegs_plugins` may change in any release.

Of these classes, rely on the options, and on `build` or `check`, which a subclass extends by
calling `super()`. To replace the law of the pipes, override a gas model's `pipe_law` and its
checker's `squared_drop`.
"""

from .checkers.alternating import ACChecker, BranchFlowChecker
from .checkers.dc import DCChecker
from .checkers.opgf import OpgfChecker
from .checkers.pipes import DynamicChecker, SteadyChecker
from .gas_models.dynamic import Dynamic
from .gas_models.steady import Steady
from .power_models.ac import AC
from .power_models.branch_flow import BranchFlowModel
from .power_models.dc import DC
from .problems.opgf import add_networks

__all__ = [
    "AC",
    "DC",
    "ACChecker",
    "BranchFlowChecker",
    "BranchFlowModel",
    "DCChecker",
    "Dynamic",
    "DynamicChecker",
    "OpgfChecker",
    "Steady",
    "SteadyChecker",
    "add_networks",
]
