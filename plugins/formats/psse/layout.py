"""The sections of a RAW file and their fields, by version, as far as they are read."""

from __future__ import annotations

VERSIONS = (33, 34, 35)
HEADER = "IC SBASE REV XFRRAT NXFRAT"
TEXT = {"ID", "CKT", "NAME"}

# In the file's order, each with the words by which comments in files announce it.
SECTIONS = {
    "bus": "BUS",
    "load": "LOAD",
    "fixed shunt": "FIXED (BUS )?SHUNT",
    "generator": "GENERATOR",
    "branch": "(NON-?TRANSFORMER )?BRANCH",
    "switching device": "(SYSTEM )?SWITCHING",
    "transformer": "TRANSFORMER DATA",
    "area": "AREA",
    "two-terminal dc line": "TWO-TERMINAL",
    "VSC dc line": "VSC|VOLTAGE SOURCE",
    "impedance correction": "(TRANSFORMER )?IMPEDANCE",
    "multi-terminal dc line": "MULTI-TERMINAL",
    "multi-section line": "MULTI-SECTION",
    "zone": "ZONE",
    "inter-area transfer": "INTER-?AREA",
    "owner": "OWNER",
    "FACTS device": "FACTS",
    "switched shunt": "SWITCHED",
    "GNE device": "GNE",
    "induction machine": "INDUCTION",
    "substation": "SUBSTATION",
}
SINCE_34 = ("switching device", "substation")


def fields(version: int) -> dict[str, list[str]]:
    """For each kind of line. A dash stands for a field that takes no part."""

    def since(first: int, new: str, old: str = "") -> str:
        return new if version >= first else old

    rates = "RATE - RATE3" + " -" * (9 if version >= 34 else 0)
    node = since(35, "-")  # Version 34 keeps its nodes at the end of the line.
    lines = {
        "bus": "I NAME BASKV IDE - - - - VA NVHI NVLO",
        "load": f"I ID STATUS - - PL QL IP IQ YP YQ - - - {since(34, 'DGENP DGENQ DGENM')}",
        "fixed shunt": "I ID STATUS GL BL",
        "generator": f"I ID PG QG QT QB - - {node} - - - - - - STAT - PT PB {since(35, '-')} "
        "- - - - - - - - WMOD WPF",
        "branch": f"I J CKT R X B {since(34, 'NAME')} {rates} GI BI GJ BJ STAT",
        "switching device": f"I J CKT X {rates} STAT - - - NAME",
        "transformer": "I J K CKT CW CZ CM MAG1 MAG2 - NAME STAT - - - - - - - - - ZCOD",
        "impedances": "R1-2 X1-2 SBASE1-2 R2-3 X2-3 SBASE2-3 R3-1 X3-1 SBASE3-1",
        "winding": f"WINDV NOMV ANG {rates} COD - {node} - - - - - TAB",
        "area": "I ISW PDES",
        "two-terminal dc line": "NAME MDC RDC SETVL VSCHD - RCOMP",
        "converter": "I NB ANMX ANMN RC XC",
        "VSC dc line": "NAME MDC RDC",
        "VSC converter": "I TYPE MODE DCSET ACSET ALOSS BLOSS MINLOSS SMAX IMAX - MAXQ MINQ",
        "multi-terminal dc line": "NAME NCONV NDCBS NDCLN MDC",
        "FACTS device": "NAME I J MODE - - - SHMX",
        "switched shunt": since(35, "I ID MODSW - STAT - - - - - - BINIT", "I MODSW - STAT")
        + since(35, "", " - - - - - BINIT"),
        "induction machine": "I ID STAT",
        "node": "NI NAME I STATUS",
        "station switch": "NI NJ CKT NAME - STATUS",
        "terminal": "I NI",
    }
    return {kind: names.split() for kind, names in lines.items()}
