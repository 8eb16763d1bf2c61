"""What the tests of periodwise C&CG share."""

from support import solve

PERIODWISE = {"name": "periodwise_ccg", "exact_up_to": 0}
BATTERY = {"bus": "b", "capacity_mwh": 30, "charge_max_mw": 20, "discharge_max_mw": 20}
BATTERY |= {"charge_efficiency": 0.8, "discharge_efficiency": 0.9}


def robust(case, uncertainty, algorithm=PERIODWISE, gap=1e-6, **keys):
    keys |= {
        "uncertainty": uncertainty,
        "algorithm": algorithm,
        "limits": {"gap": gap, "time_s": 20},
    }
    return solve(case, problem="robust_dispatch", gas="steady", **keys)


def budget(per_period, per_farm, deviation=0.5):
    limits = {"per_period": per_period, "per_farm": per_farm}
    return {"name": "budget", "deviation": deviation, **limits}


def claim(result):
    return result.status, result.summary["worst_case"]
