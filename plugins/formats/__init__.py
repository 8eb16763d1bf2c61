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
    from .psse.reader import Psse
    from .pypsa.reader import Pypsa
    from .xlsx import Xlsx

    return [Matpower, Matgas, GasLib, GasPowerModels, Pandapower, Psse, Pypsa, IeeeFeeder, Xlsx]
