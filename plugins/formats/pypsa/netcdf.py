"""A network from the netCDF file that PyPSA exports. It needs netCDF4, and not PyPSA itself."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from iegs_framework.reading import CELLS, InputError, Source

from ..record import Record
from .network import COMPONENTS, Network

SIGNATURES = (b"\x89HDF", b"CDF\x01", b"CDF\x02")


def is_netcdf(source: Source) -> bool:
    return source.data.startswith(SIGNATURES) and b"buses_i" in source.data


def read_netcdf(source: Source) -> Network:
    try:
        import netCDF4
    except ImportError:
        raise source.error("is netCDF, which needs: pip install 'iegs-framework[pypsa]'") from None
    try:
        with netCDF4.Dataset("network", memory=source.data) as file:
            file.set_auto_mask(False)
            if sum(variable.size for variable in file.variables.values()) > CELLS:
                raise source.error(f"holds more than the limit of {CELLS:,} values")
            arrays = {name: _array(variable) for name, variable in file.variables.items()}
            network = Network(source, str(getattr(file, "network_name", "")))
        _fill(network, arrays)
    except InputError:
        raise
    except (OSError, RuntimeError, LookupError, ValueError, TypeError, AttributeError) as error:
        raise source.error(f"is damaged, or is not as PyPSA writes netCDF: {error}") from None
    return network


def _array(variable: Any) -> Any:
    import netCDF4

    if " since " in (units := str(getattr(variable, "units", ""))):
        return netCDF4.num2date(variable[:], units, getattr(variable, "calendar", "standard"))
    return np.asarray(variable[:])


def _fill(network: Network, arrays: dict[str, Any]) -> None:
    source = network.source
    if "scenario" in arrays:
        network.refuse("scenarios")
    if "snapshots_timestep" in arrays:
        network.refuse("investment periods")
    for _, label, cells in _rows(arrays, "snapshots", "snapshots"):
        network.snapshots.append(Record(source, "snapshot", {"snapshot": label} | cells))
    for table in COMPONENTS:
        network.add_table(table, source, _rows(arrays, table, f"{table}_i"))
        for name, values in arrays.items():
            if name.startswith(f"{table}_t_") and f"{name}_i" in arrays:
                attribute, names = name.removeprefix(f"{table}_t_"), arrays[f"{name}_i"].tolist()
                network.add_series(table, attribute, source, names, values.astype(float))
            elif name.startswith(f"{table}_pw_") and values.ndim > 1:
                network.piecewise.append(name.replace("_pw_", " "))


def _rows(arrays: dict[str, Any], table: str, index: str) -> list[tuple[None, Any, dict[str, Any]]]:
    columns = {
        found[1]: values.tolist()
        for name, values in arrays.items()
        if name != index and (found := re.fullmatch(f"{table}_(?!t_|pw_)(.+)", name))
    }
    return [
        (None, name, {attribute: values[row] for attribute, values in columns.items()})
        for row, name in enumerate(arrays[index].tolist() if index in arrays else ())
    ]
