"""Readers of other tools' files."""

from iegs_framework.plugin import Format, hookimpl


@hookimpl
def iegs_formats() -> list[type[Format]]:
    from .feeder import IeeeFeeder
    from .gaslib.reader import GasLib
    from .gaspowermodels import GasPowerModels
    from .matgas.reader import Matgas
    from .matpower.reader import Matpower
    from .pandapower.reader import Pandapower
    from .xlsx import Xlsx

    return [Matpower, Matgas, GasLib, GasPowerModels, Pandapower, IeeeFeeder, Xlsx]
