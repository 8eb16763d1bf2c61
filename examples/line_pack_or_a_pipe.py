"""A pipe that steady flow needs for the evening peak, and that line pack makes unnecessary."""

from pathlib import Path

from iegs_framework import Study


def main():
    study = Study.read(Path(__file__).parent / "studies" / "expansion.toml")
    results = {gas: study.replace(gas=gas).run() for gas in ("steady", "dynamic")}
    for gas, result in results.items():
        built, cost = result.summary["built"], result.costs["building"]
        print(f"{gas:8} {result.status}: builds {built} for {cost:,.0f} a year")
    steady, dynamic = (set(result.summary["built"].get("pipes", ())) for result in results.values())
    spared = sorted(steady - dynamic)
    print(f"Line pack spares: {', '.join(spared)}" if spared else "Line pack spares no pipe here.")

    # A schedule's steps and whole pipes can hide a shortfall, so look again with shorter segments.
    finer = {"name": "dynamic", "segment_km": 10}
    check = Study(case=results["dynamic"].expanded_case(), gas=finer).run()
    print(f"That design, with the pipe in segments of 10 km: {check.status}")
    return spared, check


if __name__ == "__main__":
    main()
