"""The core's tables. The schema gives validation, defaults, units and the reference docs."""

from math import inf

from .columns import (
    Column,
    Rating,
    TableSchema,
    flag,
    optional,
    price,
    reference,
    required,
    varying,
)

IN_SERVICE = flag("in_service", "Whether the element takes part", default=True)
POSITION = (
    optional("x", "", None, "Position on a map"),
    optional("y", "", None, "Position on a map"),
)
BUS = reference("bus", "buses", "Where it is connected")
NODE = reference("node", "gas_nodes", "Where it is connected")
GAS_ENDS = (
    reference("from_node", "gas_nodes", "Where positive flow enters"),
    reference("to_node", "gas_nodes", "Where positive flow leaves"),
)
PROFILE = reference("profile", "profiles", "Multiplier by period; blank is 1", required=False)
COST_PROFILE = reference(
    "cost_profile", "profiles", "Multiplier of the linear cost by period", required=False
)
THREAT = (
    optional("attack_cost", "", 1, "Share of the attack budget that taking it out uses", above=0),
    optional("defence_cost", "", 1, "Share of the defence budget that hardening it uses", above=0),
)
MAX_FLOW = optional("max_kg_s", "kg/s", inf, "Largest flow", at_least=0)
FLOW_RANGE = (
    optional("min_kg_s", "kg/s", None, "Lowest flow, negative backwards; blank: −max_kg_s"),
    MAX_FLOW,
)
MACHINE = (
    optional("inlet_min_bar", "bar", 0, "Lowest inlet pressure while it works", at_least=0),
    optional("outlet_max_bar", "bar", inf, "Highest outlet pressure while it works", above=0),
    flag("bypass", "May instead pass gas either way, at equal pressures", default=False),
    flag("switchable", "May instead be closed", default=False),
)
KIND = Column("kind", "Such as solar or hydro; the report groups by it", kind="text")
LIMIT_PROFILE = reference("profile", "profiles", "Multiplier of both limits", required=False)

_TABLES = (
    TableSchema(
        "buses",
        "Nodes of the power network.",
        (
            flag("reference", "Holds the zero angle of its island", default=False),
            optional(
                "fixed_angle_deg",
                "°",
                None,
                "Voltage angle that it holds. An island with one or more has no other reference",
            ),
            optional("v_min_pu", "pu", 0.9, "Lowest voltage", at_least=0),
            optional("v_max_pu", "pu", 1.1, "Highest voltage", above=0),
            optional("g_shunt_mw", "MW", 0, "Shunt demand at 1 pu"),
            optional(
                "g_branch_mw",
                "MW",
                0,
                "The part of `g_shunt_mw` that branches lose, as in iron; `dc` leaves it out",
            ),
            optional("b_shunt_mvar", "Mvar", 0, "Shunt injection at 1 pu"),
            *POSITION,
            IN_SERVICE,
        ),
        ordered=(("v_min_pu", "v_max_pu"),),
    ),
    TableSchema(
        "lines",
        "Lines and transformers.",
        (
            reference("from_bus", "buses", "Where positive flow enters; the tapped side"),
            reference("to_bus", "buses", "Where positive flow leaves"),
            required("x_pu", "pu", "Series reactance; may be negative or 0"),
            optional("r_pu", "pu", 0, "Series resistance"),
            optional("b_pu", "pu", 0, "Total charging susceptance"),
            optional("limit_mw", "MW", inf, "Largest flow either way", at_least=0),
            Rating(
                "emergency_mw",
                "Largest flow after the loss of another line; blank: limit_mw",
                unit="MW",
                at_least=0,
            ),
            optional("tap", "", 1, "Off-nominal turns ratio", above=0),
            optional("shift_deg", "°", 0, "Phase shift; a positive one delays the from side"),
            optional("angle_min_deg", "°", -inf, "Lowest from angle less to angle"),
            optional("angle_max_deg", "°", inf, "Highest from angle less to angle"),
            *THREAT,
            IN_SERVICE,
        ),
        ordered=(("angle_min_deg", "angle_max_deg"),),
        distinct=(("from_bus", "to_bus"),),
    ),
    TableSchema(
        "generators",
        "Dispatchable units. One with a `gas_node` is gas-fired.",
        (
            BUS,
            KIND,
            Column("p_max_mw", "Highest output", unit="MW", required=True, default=inf),
            optional("p_min_mw", "MW", 0, "Lowest output while on; may be negative"),
            optional("q_min_mvar", "Mvar", -inf, "Lowest reactive output"),
            optional("q_max_mvar", "Mvar", inf, "Highest reactive output"),
            optional("mvar_per_mw", "", None, "Holds reactive output at this share of active"),
            optional("cost_per_h", "/h", 0, "Cost of being on"),
            optional("cost_per_mwh", "/MWh", 0, "Linear cost"),
            optional("cost_quadratic", "/(MW²·h)", 0, "Quadratic cost", at_least=0),
            COST_PROFILE,
            optional("ramp_up_mw_h", "MW/h", inf, "Fastest rise", at_least=0),
            optional("ramp_down_mw_h", "MW/h", inf, "Fastest fall", at_least=0),
            optional("p_initial_mw", "MW", None, "Output just before the first period"),
            optional(
                "initial_hours", "h", inf, "How long it has been on or off by then", at_least=0
            ),
            optional("min_up_h", "h", 0, "Shortest time on", at_least=0),
            optional("min_down_h", "h", 0, "Shortest time off", at_least=0),
            optional("startup_cost", "", 0, "Cost of each start", at_least=0),
            optional("shutdown_cost", "", 0, "Cost of each stop", at_least=0),
            optional("up_cost_per_mwh", "/MWh", 0, "Cost of raising output in real time"),
            optional("down_cost_per_mwh", "/MWh", 0, "Cost of lowering output in real time"),
            reference("gas_node", "gas_nodes", "Where it draws fuel", required=False),
            optional("fuel_kg_per_mwh", "kg/MWh", None, "Gas burnt", at_least=0),
            optional("fuel_kg_per_h", "kg/h", 0, "Gas burnt for being on", at_least=0),
            optional("fuel_quadratic", "kg/(MW²·h)", 0, "Quadratic heat rate", at_least=0),
            optional("startup_gas_kg", "kg", 0, "Gas burnt in the period of a start", at_least=0),
            optional("shutdown_gas_kg", "kg", 0, "Gas burnt in the period of a stop", at_least=0),
            reference("contract", "gas_contracts", "Under which it buys fuel", required=False),
            *THREAT,
            IN_SERVICE,
        ),
        ordered=(("p_min_mw", "p_max_mw"), ("q_min_mvar", "q_max_mvar")),
        together=(("gas_node", "fuel_kg_per_mwh"),),
    ),
    TableSchema(
        "cost_points",
        "Points of a cost curve of straight pieces, none less steep than the one before. It adds "
        "to the unit's cost columns. "
        "The first and last pieces extend beyond the points.",
        (
            reference("generator", "generators", "Whose curve the point is on"),
            required("p_mw", "MW", "Output"),
            required("cost_per_h", "/h", "Cost at that output"),
            IN_SERVICE,
        ),
    ),
    TableSchema(
        "loads",
        "Demand for power. A negative load is an injection, and is never shed.",
        (
            BUS,
            required("p_mw", "MW", "Demand"),
            optional("q_mvar", "Mvar", 0, "Reactive demand"),
            PROFILE,
            optional("shed_cost_per_mwh", "/MWh", None, "Blank: cannot be shed", at_least=0),
            IN_SERVICE,
        ),
    ),
    TableSchema(
        "wind_farms",
        "Farms whose available output is capacity times profile.",
        (
            BUS,
            KIND,
            required("capacity_mw", "MW", "Installed capacity", at_least=0),
            PROFILE,
            optional("curtail_cost_per_mwh", "/MWh", 0, "Cost of unused wind"),
            IN_SERVICE,
        ),
    ),
    TableSchema(
        "gas_nodes",
        "Nodes of the gas network. Pressures are absolute.",
        (
            required("p_min_bar", "bar", "Lowest pressure", at_least=0),
            required("p_max_bar", "bar", "Highest pressure", above=0),
            optional(
                "p_initial_bar",
                "bar",
                None,
                "Pressure just before the first period; blank everywhere: a cyclic horizon",
                above=0,
            ),
            optional("height_m", "m", 0, "Elevation", above=-1e4, at_most=1e4),
            *POSITION,
            IN_SERVICE,
        ),
        ordered=(("p_min_bar", "p_max_bar"),),
    ),
    TableSchema(
        "pipes",
        "Pipes, which carry gas either way.",
        (
            *GAS_ENDS,
            required("length_km", "km", "Length", above=0),
            required("diameter_m", "m", "Inner diameter", above=0),
            required("friction", "", "Darcy friction factor", above=0),
            *FLOW_RANGE,
            *THREAT,
            IN_SERVICE,
        ),
        ordered=(("min_kg_s", "max_kg_s"),),
        distinct=(("from_node", "to_node"),),
    ),
    TableSchema(
        "compressors",
        "Compressors. One with a `bus` is electric. At the intake f and the pressure ratio r, the "
        "shaft power is H = k·f·(r^α − offset).",
        (
            *GAS_ENDS,
            required("ratio_max", "", "Highest outlet over inlet pressure", above=0),
            optional("ratio_min", "", 1, "Lowest outlet over inlet pressure", at_least=0),
            optional("fuel_fraction", "", 0, "Share of the inflow burnt", at_least=0, below=1),
            *FLOW_RANGE,
            *MACHINE,
            flag("two_way", "May instead compress from `to_node` to `from_node`", default=False),
            reference("bus", "buses", "Where an electric drive draws power", required=False),
            optional("drive_mw_per_kg_s", "MW/(kg/s)", None, "Power per inflow", at_least=0),
            optional("power_min_mw", "MW", 0, "Lowest shaft power while it works", at_least=0),
            optional("power_max_mw", "MW", inf, "Highest shaft power", at_least=0),
            optional("power_cost_per_mwh", "/MWh", 0, "Cost of shaft power", at_least=0),
            optional("work_kj_per_kg", "kJ/kg", None, "k; blank: the ideal c²/α", above=0),
            optional("work_exponent", "", 0.23, "α, which is (κ − 1)/κ", above=0, at_most=1),
            optional("work_offset", "", 1, "The offset in the shaft power H", at_least=0),
            optional(
                "fuel_kg_per_h",
                "kg/h",
                0,
                "With `compressors = nonlinear`: gas burnt for working",
                at_least=0,
            ),
            optional(
                "fuel_kg_per_mwh",
                "kg/MWh",
                200,
                "Likewise: gas burnt per MWh at the shaft",
                at_least=0,
            ),
            optional("fuel_quadratic", "kg/(MW²·h)", 0, "Likewise: gas burnt per H²", at_least=0),
            *THREAT,
            IN_SERVICE,
        ),
        ordered=(
            ("ratio_min", "ratio_max"),
            ("min_kg_s", "max_kg_s"),
            ("power_min_mw", "power_max_mw"),
        ),
        together=(("bus", "drive_mw_per_kg_s"),),
        distinct=(("from_node", "to_node"),),
    ),
    TableSchema(
        "valves",
        "Valves and short pipes. An open one joins two pressures; a closed one passes nothing.",
        (
            *GAS_ENDS,
            flag("open", "Whether it is open, unless it is switchable", default=True),
            flag("switchable", "The study chooses its state in each period", default=False),
            *FLOW_RANGE,
            optional("drop_max_bar", "bar", inf, "Largest difference while closed", at_least=0),
            IN_SERVICE,
        ),
        ordered=(("min_kg_s", "max_kg_s"),),
        distinct=(("from_node", "to_node"),),
    ),
    TableSchema(
        "regulators",
        "Control valves, which lower the pressure from `from_node` to `to_node`.",
        (
            *GAS_ENDS,
            optional("ratio_min", "", 0, "Lowest outlet over inlet pressure", at_least=0),
            optional("ratio_max", "", 1, "Highest outlet over inlet pressure", above=0, at_most=1),
            optional("drop_min_bar", "bar", 0, "Least fall in pressure", at_least=0),
            optional("drop_max_bar", "bar", inf, "Largest fall in pressure", at_least=0),
            *FLOW_RANGE,
            *MACHINE,
            IN_SERVICE,
        ),
        ordered=(
            ("ratio_min", "ratio_max"),
            ("drop_min_bar", "drop_max_bar"),
            ("min_kg_s", "max_kg_s"),
        ),
        distinct=(("from_node", "to_node"),),
    ),
    TableSchema(
        "resistors",
        "Local losses of pressure along the flow: by `drag`, or by a fixed `drop_bar`.",
        (
            *GAS_ENDS,
            optional("drag", "", None, "ζ in Δp = ζ·ρ·v²/2, at the mean density", above=0),
            optional("diameter_m", "m", None, "Where the speed v is taken", above=0),
            optional("drop_bar", "bar", None, "Lost whenever gas flows", above=0),
            *FLOW_RANGE,
            IN_SERVICE,
        ),
        ordered=(("min_kg_s", "max_kg_s"),),
        together=(("drag", "diameter_m"),),
        distinct=(("from_node", "to_node"),),
    ),
    TableSchema(
        "wells",
        "Supplies of gas.",
        (
            NODE,
            required("max_kg_s", "kg/s", "Highest supply", at_least=0),
            price("cost_per_kg", "/kg", "Linear cost"),
            optional("min_kg_s", "kg/s", 0, "Lowest supply", at_least=0),
            LIMIT_PROFILE,
            optional("cost_quadratic", "/((kg/s)²·h)", 0, "Quadratic cost", at_least=0),
            COST_PROFILE,
            optional(
                "reserve_up_per_kg", "/kg", 0, "Price of standing by to supply more", at_least=0
            ),
            optional(
                "reserve_down_per_kg", "/kg", 0, "Price of standing by to supply less", at_least=0
            ),
            *THREAT,
            IN_SERVICE,
        ),
        ordered=(("min_kg_s", "max_kg_s"),),
    ),
    TableSchema(
        "gas_loads",
        "Demand for gas. A negative load is an injection, and is never shed.",
        (
            NODE,
            required("flow_kg_s", "kg/s", "Demand"),
            PROFILE,
            optional("shed_cost_per_kg", "/kg", None, "Blank: cannot be shed", at_least=0),
            optional(
                "reserve_up_per_kg", "/kg", None, "Price of standing by to take less", at_least=0
            ),
            optional(
                "reserve_down_per_kg", "/kg", None, "Price of standing by to take more", at_least=0
            ),
            IN_SERVICE,
        ),
    ),
    TableSchema(
        "p2g",
        "Power-to-gas plants.",
        (
            BUS,
            reference("gas_node", "gas_nodes", "Where it injects gas"),
            required("p_max_mw", "MW", "Highest consumption", at_least=0),
            required("yield_kg_per_mwh", "kg/MWh", "Gas made", above=0),
            optional("sale_per_kg", "/kg", 0, "Day-ahead revenue under its contract"),
            optional("shortfall_per_kg", "/kg", 0, "Cost of delivering less than was sold"),
            optional("surplus_per_kg", "/kg", 0, "Cost of delivering more; negative is revenue"),
            reference("contract", "p2g_contracts", "Whose terms replace its own", required=False),
            IN_SERVICE,
        ),
    ),
    TableSchema(
        "gas_contracts",
        "Terms on which gas-fired units buy fuel. `opgf` pays the wells instead.",
        (
            price("firm_per_kg", "/kg", "Price of scheduled gas"),
            price("reserve_up_per_kg", "/kg", "Price of the right to burn more"),
            price("reserve_down_per_kg", "/kg", "Price of the right to burn less"),
            optional("realtime_up_per_kg", "/kg", None, "Gas beyond the reserve; blank: no offer"),
            optional(
                "realtime_down_per_kg",
                "/kg",
                None,
                "Fee for burning less than the reserve allows; blank: no offer",
            ),
            optional("called_per_kg", "/kg", 0, "Price of reserve gas that is burnt"),
            optional("returned_per_kg", "/kg", 0, "Refund for firm gas that is not burnt"),
            IN_SERVICE,
        ),
    ),
    TableSchema(
        "p2g_contracts",
        "Terms on which several power-to-gas plants sell together, so that deviations net out.",
        (
            price("sale_per_kg", "/kg", "Day-ahead revenue"),
            optional("shortfall_per_kg", "/kg", 0, "Cost of delivering less than was sold"),
            optional("surplus_per_kg", "/kg", 0, "Cost of delivering more; negative is revenue"),
            IN_SERVICE,
        ),
    ),
)

# What may be given by period: limits, prices, demands, and whether equipment is in service.
_VARY = {
    "buses": "v_min_pu v_max_pu in_service",
    "lines": "limit_mw emergency_mw angle_min_deg angle_max_deg in_service",
    "generators": "p_max_mw p_min_mw q_min_mvar q_max_mvar cost_per_h cost_per_mwh cost_quadratic "
    "ramp_up_mw_h ramp_down_mw_h startup_cost shutdown_cost up_cost_per_mwh down_cost_per_mwh "
    "in_service",
    "loads": "p_mw q_mvar shed_cost_per_mwh in_service",
    "wind_farms": "capacity_mw curtail_cost_per_mwh in_service",
    "gas_nodes": "p_min_bar p_max_bar in_service",
    "pipes": "min_kg_s max_kg_s in_service",
    "compressors": "ratio_max ratio_min min_kg_s max_kg_s inlet_min_bar outlet_max_bar "
    "power_min_mw power_max_mw power_cost_per_mwh in_service",
    "valves": "min_kg_s max_kg_s drop_max_bar in_service",
    "regulators": "ratio_min ratio_max drop_min_bar drop_max_bar min_kg_s max_kg_s inlet_min_bar "
    "outlet_max_bar in_service",
    "resistors": "min_kg_s max_kg_s in_service",
    "wells": "max_kg_s min_kg_s cost_per_kg cost_quadratic reserve_up_per_kg reserve_down_per_kg "
    "in_service",
    "gas_loads": "flow_kg_s shed_cost_per_kg reserve_up_per_kg reserve_down_per_kg in_service",
    "p2g": "p_max_mw sale_per_kg shortfall_per_kg surplus_per_kg in_service",
    "gas_contracts": "firm_per_kg reserve_up_per_kg reserve_down_per_kg realtime_up_per_kg "
    "realtime_down_per_kg called_per_kg returned_per_kg",
    "p2g_contracts": "sale_per_kg shortfall_per_kg surplus_per_kg",
}
SCHEMA = {table.name: varying(table, _VARY.get(table.name, "").split()) for table in _TABLES}

# Tables with a row per period and a column per series.
SERIES = {
    "profiles": "Multipliers, a column per profile. Its rows set the horizon; without it there "
    "is one period.",
    "commitment": "1 where a unit is on and 0 where it is off, a column per generator id. "
    "Units without a column are on.",
}

# Taking one of these out of service takes with it whatever refers to it.
HOSTS = ("buses", "gas_nodes", "generators")

GAS_BRANCHES = ("pipes", "compressors", "valves", "regulators", "resistors")


def key_of(name: str) -> str:
    """The column that names the rows of a table, or of the values by period TABLE.COLUMN."""
    return "period" if name in SERIES or "." in name else "id"
