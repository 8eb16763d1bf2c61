"""Zeng and Zhao's robust location problem (2013), which has nothing to do with gas or power."""

import numpy as np
import pytest
from scipy import sparse

from iegs_framework import Registry
from iegs_framework.plugin import Checker, Problem, Uncertainty
from iegs_framework.program import Extension
from iegs_framework.stages import Deviations
from iegs_framework.verification import Cost, Residual

from support import make_case, solve

SITES, CUSTOMERS = ["s1", "s2", "s3"], ["c1", "c2", "c3"]
ROUTES = [f"{site}>{customer}" for site in SITES for customer in CUSTOMERS]
OPENING, CAPACITY = np.array([400, 414, 326]), np.array([18, 25, 20])
TRANSPORT = np.array([22, 33, 24, 33, 23, 30, 20, 25, 27])


class Location(Problem):
    name = "location"
    description = "Sites to open before demand is known"
    two_stages = True

    def solve(self, job):
        plan = job.stage()
        real = job.recourse(plan)
        opened = plan.variable("sites.open", SITES, 0, 1, integer=True)
        size = plan.variable("sites.capacity", SITES, 0, scale=100)
        demand = real.parameter("customers.demand", CUSTOMERS, [206, 274, 220], scale=100)
        shipped = real.variable("routes.shipped", ROUTES, 0, scale=100)
        for k, (site, customer) in enumerate(zip(SITES, CUSTOMERS, strict=True)):
            plan.constrain("sites.limit", site, 1, size[site, 1] <= 800 * opened[site, 1])
            plan.add_cost("sites", OPENING[k] * opened[site, 1] + CAPACITY[k] * size[site, 1])
            sent = sum(shipped[f"{site}>{other}", 1] for other in CUSTOMERS)
            received = sum(shipped[f"{other}>{customer}", 1] for other in SITES)
            real.constrain("sites.supply", site, 1, sent <= size[site, 1])
            real.constrain("customers.served", customer, 1, received >= demand[customer, 1])
        for route, price in zip(ROUTES, TRANSPORT, strict=True):
            real.add_cost("transport", price * shipped[route, 1])
        return job.solve_stages(job.compile_stages(real))


class LocationChecker(Checker):
    checks = "problem"
    name = "location"
    description = "Capacities, demands and costs"

    def check(self, evidence):
        size, worst = evidence.values("sites.capacity", SITES), evidence.scenario("worst")
        shipped = worst.values("routes.shipped", ROUTES).reshape(3, 3)
        demand = worst.values("customers.demand", CUSTOMERS)
        yield Residual("capacity", SITES, (shipped.sum(axis=1) - size).clip(0) / 800)
        yield Residual("demand", CUSTOMERS, (demand - shipped.sum(axis=0)).clip(0) / 800)
        yield Cost(
            "sites", (evidence.values("sites.open", SITES) @ OPENING + size @ CAPACITY).item()
        )
        yield Cost("real_time_transport", shipped.ravel() @ TRANSPORT)


class Surges(Uncertainty):
    name = "surges"
    description = "Demand may rise by 40 at each customer, within two budgets"

    def affects(self, case):
        return {"customers.demand"}

    def build(self, case):
        choices = Extension()
        choices.add_columns(3, 0, 1)
        choices.add_matrix(np.array([[1, 1, 1], [1, 1, 0]]), upper=[1.8, 1.2])
        return Deviations(choices.build(), {"customers.demand": 40 * sparse.eye_array(3)})


@pytest.mark.parametrize("algorithm", ["ccg", {"name": "ccg", "separation": "dual"}, "extensive"])
def test_the_published_optimum(algorithm):
    result = solve(
        make_case(buses={"unused": {}}),
        problem="location",
        uncertainty="surges",
        algorithm=algorithm,
        limits={"gap": 1e-6},
        registry=Registry(Location, LocationChecker, Surges),
    )
    assert (result.status, result.summary["worst_case"]) == ("optimal", "proven")
    assert result.objective == pytest.approx(33680)
    assert list(result["sites.open"].loc[1]) == [1, 0, 1]
    assert result["sites.capacity"].sum(axis=None) == pytest.approx(772)
