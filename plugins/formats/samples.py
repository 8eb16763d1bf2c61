"""A small file of each format, with its least cost in closed form."""

import json
from typing import Any

MATPOWER = """\
function mpc = two_buses
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
    1 3   0  0 0 0 1 1 0 230 1 1.1 0.9;
    2 1 150 20 0 0 1 1 0 230 1 1.1 0.9;
];
mpc.gen = [
    1 0 0 90 -90 1 100 1 200 0;
    2 0 0 90 -90 1 100 1 200 0;
];
mpc.branch = [
    1 2 0.01 0.1 0 100 0 0 0 0 1 -360 360;
];
mpc.gencost = [
    2 0 0 3 0.01 20   5    0;
    1 0 0 2 0     0 200 8000;
];
"""
# The line carries its 100 MW, and the dear unit gives the other 50.
MATPOWER_COST = 0.01 * 100**2 + 20 * 100 + 5 + 40 * 50

PSSE = """\
0, 100.0, 33, 0, 0, 50.0 / three buses
A line, and a transformer

1,'North',220.0,3
2,'South',220.0,1
3,'Town',110.0,1
0 / END OF BUS DATA, BEGIN LOAD DATA
3,'1',1,1,1,60.0,20.0,0,0,5.0,-2.0
0 / END OF LOAD DATA, BEGIN FIXED SHUNT DATA
3,'1',1,1.5,10.0
0 / END OF FIXED SHUNT DATA, BEGIN GENERATOR DATA
1,'1',70.0,0,80,-80,1.0,0,100,0,1,0,0,1,1,100,150.0,10.0
0 / END OF GENERATOR DATA, BEGIN BRANCH DATA
1,2,'1',0.01,0.1,0.02,120.0
0 / END OF BRANCH DATA, BEGIN TRANSFORMER DATA
2,3,0,'1',2,2,1,0.001,-0.004
0.003,0.12,80.0
225.0,0,0,80.0
110.0
0 / END OF TRANSFORMER DATA
Q
"""
# Each MWh costs 1. The load's two parts and the shunt count, and the iron losses do not.
PSSE_COST = 60 + 5 + 1.5

PYPSA = {
    "snapshots.csv": ",snapshot,objective,stores,generators\n0,night,2,2,2\n1,day,2,2,2\n",
    "buses.csv": "name,v_nom\nnorth,380\nsouth,380\n",
    "lines.csv": "name,bus0,bus1,x,s_nom\ntie,north,south,20,60\n",
    "generators.csv": "name,bus,p_nom,marginal_cost\nwind,north,100,0\ncoal,south,200,30\n",
    "generators-p_max_pu.csv": ",wind\n0,0.9\n1,0.2\n",
    "loads.csv": "name,bus\ntown,south\n",
    "loads-p_set.csv": ",town\n0,80\n1,120\n",
}
# The line holds the wind to 60 MW at night, and 20 MW blow by day.
PYPSA_COST = 2 * 30 * ((80 - 60) + (120 - 20))

FEEDER = {
    "substation.csv": "bus,kva,kv\n1,2000,10\n",
    "line_segments.csv": "bus1,bus2,length,unit,config\n1,2,500,m,cable\n",
    "line_configurations.csv": (
        "config,unit,raa,xaa,rab,xab,rac,xac,rbb,xbb,rbc,xbc,rcc,xcc,baa,bab,bac,bbb,bbc,bcc\n"
        "cable,km,0.5,0.9,0.1,0.3,0.1,0.3,0.5,0.9,0.1,0.3,0.5,0.9,4,-1,-1,4,-1,4\n"
    ),
    "spot_loads.csv": (
        "bus,conn,type,kw_ph1,kvar_ph1,kw_ph2,kvar_ph2,kw_ph3,kvar_ph3\n"
        "2,Y,PQ,100,30,100,30,100,30\n"
    ),
}

MATGAS = """\
function mgc = line
mgc.units = 'si';
mgc.temperature = 288;
mgc.sound_speed = 350;
mgc.energy_factor = 2.5e-8;
mgc.standard_density = 0.8;
% id p_min p_max p_nominal junction_type status
mgc.junction = [
1 3e6 7e6 5e6 1 1
2 3e6 7e6 0   0 1
3 3e6 7e6 0   0 1
];
mgc.compressor = [
1 1 2 1 1.2 1e100 0 100 3e6 7e6 3e6 7e6 1 10 1
];
mgc.pipe = [
1 2 3 0.4 50000 0.01 3e6 7e6 1
];
mgc.receipt = [
1 1 0 100 0 1 1 0.25
];
mgc.delivery = [
1 3 0 10 10 0 1 0
2 3 0  4  0 1 1 0
];
mgc.transfer = [
1 3 0  5  0 1 1 0.75
];
"""
MATGAS_SERIES = """\
timestamp,component_type,component_id,parameter,value
2020-01-01T00:00:00,delivery,1,withdrawal_nominal,10
2020-01-01T01:00:00,delivery,1,withdrawal_nominal,20
2020-01-01T02:00:00,delivery,1,withdrawal_nominal,10
"""
# In both hours the delivery takes 15 kg/s on average, and the transfer buys its 5 kg/s.
MATGAS_COST = 2 * 3600 * (20 * 0.25 - 5 * 0.75)

LINK = """\
{"it": {"dep": {"delivery_gen": {"1": {
    "delivery": {"id": "2"},
    "gen": {"id": "1"},
    "heat_rate_curve_coefficients": [0, 2.5e6, 0],
    "status": 1
}}}}}
"""
# The unit burns 0.05 kg/s per MW. At 45 per MWh for gas it is dearer than the other one.
LINK_COST = 5 + 40 * 150 + 3600 * (15 * 0.25 - 5 * 0.75)

GASLIB_NET = """\
<?xml version="1.0" encoding="UTF-8"?>
<network xmlns="http://gaslib.zib.de/Gas" xmlns:framework="http://gaslib.zib.de/Framework">
  <framework:nodes>
    <source id="a" x="0" y="0">
      <pressureMin unit="bar" value="30"/>
      <pressureMax unit="bar" value="70"/>
      <flowMin unit="1000m_cube_per_hour" value="0"/>
      <flowMax unit="1000m_cube_per_hour" value="900"/>
      <gasTemperature unit="Celsius" value="15"/>
      <normDensity unit="kg_per_m_cube" value="0.8"/>
      <molarMass unit="kg_per_kmol" value="18"/>
      <pseudocriticalPressure unit="bar" value="46"/>
      <pseudocriticalTemperature unit="K" value="190"/>
    </source>
    <sink id="b" x="1" y="0">
      <pressureMin unit="bar" value="30"/>
      <pressureMax unit="bar" value="70"/>
      <flowMin unit="1000m_cube_per_hour" value="0"/>
      <flowMax unit="1000m_cube_per_hour" value="900"/>
    </sink>
  </framework:nodes>
  <framework:connections>
    <pipe id="p" from="a" to="b">
      <flowMin unit="1000m_cube_per_hour" value="-900"/>
      <flowMax unit="1000m_cube_per_hour" value="900"/>
      <length unit="km" value="50"/>
      <diameter unit="mm" value="400"/>
      <roughness unit="mm" value="0.04"/>
    </pipe>
  </framework:connections>
</network>
"""
GASLIB_SCN = """\
<?xml version="1.0" encoding="UTF-8"?>
<boundaryValue xmlns="http://gaslib.zib.de/Gas">
  <scenario id="winter">
    <node type="entry" id="a">
      <pressure bound="both" unit="barg" value="59"/>
      <flow bound="both" unit="1000m_cube_per_hour" value="90"/>
    </node>
    <node type="exit" id="b">
      <flow bound="both" unit="1000m_cube_per_hour" value="90"/>
    </node>
  </scenario>
</boundaryValue>
"""


def panda_json(kind: str, **fields: Any) -> str:
    """A net as its library saves it, from tables given as lists of rows."""
    for name, rows in fields.items():
        if isinstance(rows, list):
            columns = list(dict.fromkeys(column for row in rows for column in row))
            data = [[row.get(column) for column in columns] for row in rows]
            frame = {"columns": columns, "index": list(range(len(rows))), "data": data}
            fields[name] = {"_class": "DataFrame", "_object": json.dumps(frame)}
    return json.dumps({"_class": kind, "_object": fields}, indent=1)


PANDAPOWER = panda_json(
    "pandapowerNet",
    sn_mva=10,
    f_hz=50,
    bus=[{"vn_kv": 20}, {"vn_kv": 20}],
    line=[{"from_bus": 0, "to_bus": 1, "length_km": 2, "r_ohm_per_km": 0.2, "x_ohm_per_km": 0.4}],
    ext_grid=[{"bus": 0, "vm_pu": 1.02}],
    load=[{"bus": 1, "p_mw": 6, "scaling": 0.5}],
    sgen=[{"bus": 1, "p_mw": 1}],
    poly_cost=[{"et": "ext_grid", "element": 0, "cp0_eur": 7, "cp1_eur_per_mw": 30}],
)
PANDAPIPES = panda_json(
    "pandapipesNet",
    fluid={
        "is_gas": True,
        "all_properties": {"density": {"value": 0.8}, "compressibility": {"value": 0.9}},
    },
    junction=[{"tfluid_k": 283}, {"tfluid_k": 283}],
    pipe=[{"from_junction": 0, "to_junction": 1, "length_km": 9, "diameter_m": 0.3, "k_mm": 0.1}],
    ext_grid=[{"junction": 0, "p_bar": 40, "type": "pt"}],
    sink=[{"junction": 1, "mdot_kg_per_s": 8}],
)
PANDAPOWER_COST = 7 + 30 * (6 * 0.5 - 1)
