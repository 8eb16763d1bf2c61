"""The candidates of MATGAS, PowerModels and GasPowerModels files."""

import json

import pytest

from iegs_framework import Case, Study
from iegs_plugins.formats import samples

from support import faults_of, iegs

GAS = """\
mgc.units = 'si';
mgc.sound_speed = 350;
mgc.junction = [
1 4e6 7e6 4e6 0 1
2 4e6 7e6 4e6 0 1
3 4e6 9e6 4e6 0 1
];
mgc.pipe = [
1 1 2 0.5 1e5 0.01 0 9e6 1
];
mgc.ne_pipe = [
1 1 2 0.5 1e5 0.01 0 9e6 1 30
2 3 2 0.5 1e5 0.01 0 9e6 1 8
3 1 2 0.5 1e5 0.01 0 9e6 0 1
];
%column_names% flow_direction
mgc.ne_pipe_data = [
0
1
0
];
mgc.ne_compressor = [
1 1 3 1 1.3 1e100 0 500 0 9e6 0 9e6 1 15 0 1
];
mgc.receipt = [
1 1 0 500 0 1 1 2
];
mgc.delivery = [
1 2 0 100 100 0 1
];
"""
STANDARD = "1 2 0 0.1 0 50 0 0 0 0 1 -30 30 7"
NAMES = "construction_cost t_bus f_bus br_x br_r br_b rate_a tap shift br_status"


def written(folder, name, text):
    (folder / name).write_text(text)
    return folder / name


def test_matgas_candidates_keep_their_data_beside_what_has_the_same_id(tmp_path):
    case = Case.read(written(tmp_path, "gas.m", GAS), accept_losses=["ne_pipe"])
    pipes = case["pipes"]
    assert pipes.index[pipes["candidate"]].tolist() == ["ne_1", "ne_2", "ne_3"]
    assert pipes.loc["ne_2", ["build_cost", "min_kg_s"]].tolist() == [8, 0]
    assert not case["compressors"].loc["ne_1", "two_way"]
    assert case.table("pipes").ids == ("1",)
    assert Study(case=case, gas="steady").run().status == "infeasible"


def test_convert_and_init_give_the_study_of_the_files_own_tool(tmp_path):
    iegs("convert", written(tmp_path, "gas.m", GAS), "--out", tmp_path / "case")
    iegs("init", tmp_path / "case")
    result = Study.read(tmp_path / "case" / "study.toml").run()
    assert (result.status, result.objective) == ("optimal", 23)
    assert result.summary["built"] == {"pipes": ["ne_2"], "compressors": ["ne_1"]}


@pytest.mark.parametrize(
    "table",
    [
        f"mpc.ne_branch = [\n{STANDARD}\n];",
        f"%column_names% {NAMES}\nmpc.ne_branch = [\n7 2 1 0.1 0 0 50 0 0 1\n];",
    ],
)
def test_powermodels_candidates_are_read_by_position_or_by_name(table, tmp_path):
    case = Case.read(written(tmp_path, "grid.m", f"{samples.MATPOWER}\n{table}\n"))
    line = case["lines"].loc["ne_1", ["from_bus", "x_pu", "limit_mw", "candidate", "build_cost"]]
    assert line.tolist() == ["1", 0.1, 50, True, 7]
    assert case.settings.operation_weight == 0


def test_a_candidate_without_a_cost_is_refused(tmp_path):
    text = f"{samples.MATPOWER}\nmpc.ne_branch = [\n{STANDARD[:-2]}\n];\n"
    assert "construction_cost is missing" in faults_of(Case.read, written(tmp_path, "g.m", text))[0]


def test_a_link_files_weight_is_for_a_second(tmp_path):
    link = json.dumps(json.loads(samples.LINK) | {"power_opf_weight": 7200})
    grid = f"{samples.MATPOWER}\nmpc.ne_branch = [\n{STANDARD}\n];\n"
    texts = {"link.json": link, "grid.m": grid, "gas.m": samples.MATGAS}
    case = Case.read([written(tmp_path, *one) for one in texts.items()], accept_losses=True)
    assert case.settings.operation_weight == 2
