"""pandapower's AC OPF on a PGLib file. Usage: pandapower_opf.py FILE."""

import json
import re
import sys
from pathlib import Path

import numpy as np
import pandapower
from pandapower.converter.pypower import from_ppc


def matrices(text):
    text = re.sub(r"%.*", "", text)
    found = {
        name: np.array([row.split() for row in body.split(";") if row.strip()], float)
        for name, body in re.findall(r"mpc\.(bus|gen|branch|gencost) = \[(.*?)\]", text, re.S)
    }
    return {"version": "2", "baseMVA": float(re.search(r"baseMVA = ([\d.]+)", text)[1]), **found}


if __name__ == "__main__":
    net = from_ppc(matrices(Path(sys.argv[1]).read_text()))
    try:
        pandapower.runopp(net, numba=False)
        print(json.dumps({"status": "converged", "objective": float(net.res_cost)}))
    except pandapower.OPFNotConverged:
        print(json.dumps({"status": "not converged"}))
