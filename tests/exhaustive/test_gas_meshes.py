"""Every method on gas meshes whose flows and lengths span six orders, against Hardy Cross."""

import pytest
from gas_meshes import check_claims, random_mesh


def gas_of(seed):
    return ["steady", "dynamic"][seed // 2 % 2]


@pytest.mark.parametrize("seed", range(12, 100))
def test_auto_finds_the_flows_in_any_order_of_rows(seed):
    for shuffle in (seed, seed + 1):
        mesh = random_mesh(seed, shuffle)
        result = check_claims(mesh, gas=gas_of(seed))
        assert result.objective == pytest.approx(mesh.cost, rel=3e-4, abs=3e-4)
        flows = result["pipes.inflow_kg_s"].iloc[0].to_dict()
        assert flows == pytest.approx(mesh.flows, rel=2e-4, abs=3e-6 * mesh.demand)


@pytest.mark.parametrize("seed", range(24))
@pytest.mark.parametrize("method", ["nlp", "misocp", "s_misocp", "gfc", "pla"])
def test_no_method_claims_anything_false(seed, method):
    check_claims(random_mesh(seed, seed), gas=gas_of(seed), method=method, limits={"time_s": 10})
