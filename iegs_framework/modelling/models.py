"""What a model of a network must do."""

from __future__ import annotations

from abc import abstractmethod
from typing import TYPE_CHECKING, Any, ClassVar

from ..registry import Plugin

if TYPE_CHECKING:
    from ..case import Case
    from ..program import Law
    from .network import Network


class GasModel(Plugin):
    """The physics of the gas network: its pipes, equipment, supplies and loads."""

    kind = "gas"
    # Whether its pipes carry gas over from one period to the next.
    linepack: ClassVar[bool]

    @classmethod
    def capabilities(cls) -> list[str]:
        return ["line pack" if cls.linepack else "no line pack"]

    @abstractmethod
    def build(self, gas: Network) -> None:
        """Add the gas network's variables, constraints, laws and costs."""

    def _law_of(self, case: Case, pipe: Any, length_m: float, climb: float) -> Law | None:
        """For a replay: the law of a piece of pipe, over its flow, inlet and outlet."""
        return None

    def known_answer(self) -> tuple[dict[str, Any], float] | None:
        """If its pipes do not obey Weymouth's law: a case whose least cost rests on theirs.

        The case is given as settings, and as tables of the form {id: {column: value}}. The
        conformance kit then holds the model to this cost, and not to Weymouth's law.
        """
        return None


class PowerModel(Plugin):
    """The physics of the power network: its lines, units and loads."""

    kind = "power"
    meshed: ClassVar[bool]  # whether it takes networks with loops
    lossless: ClassVar[bool]  # whether all the power that enters a line also leaves it

    @classmethod
    def capabilities(cls) -> list[str]:
        return ["meshed" if cls.meshed else "radial only", "lossless" if cls.lossless else "losses"]

    @abstractmethod
    def build(self, power: Network) -> None:
        """Add the power network's variables, constraints, laws and costs."""
