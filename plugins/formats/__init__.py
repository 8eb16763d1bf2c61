"""Readers of other tools' files."""

from iegs_framework.plugin import Format, hookimpl


@hookimpl
def iegs_formats() -> list[type[Format]]:
    from .feeder import IeeeFeeder
    from .gaslib import GasLib
    from .gaspowermodels import GasPowerModels
    from .matgas import Matgas
    from .matpower import Matpower
    from .pandapower import Pandapower
    from .xlsx import Xlsx

    return [Matpower, Matgas, GasLib, GasPowerModels, Pandapower, IeeeFeeder, Xlsx]
