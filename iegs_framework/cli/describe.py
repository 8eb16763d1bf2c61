"""Cases, results and plugins as text for the terminal."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from ..case.folder import built_in_names

if TYPE_CHECKING:
    from ..case import Case
    from ..case.topology import Layout
    from ..registry import Registry
    from ..result import Result
    from ..verification import Verification

SECURE = ("opgf", "unit_commitment")


def case_in_a_line(case: Case) -> str:
    """Enough to tell one's own case from another."""
    buses, nodes = len(case.table("buses")), len(case.table("gas_nodes"))
    return f"{_name(case)}: {buses} bus(es), {nodes} gas node(s), {_horizon(case)}"


def describe_case(case: Case) -> str:
    lines = [("case", _name(case)), ("horizon", _horizon(case))]
    for name in case._contents.tables:
        active, total = len(case.table(name)), len(case.table(name, everything=True))
        unbuilt = len(case._all_built.table(name)) - active
        others = {"not yet built": unbuilt, "out of service": total - active - unbuilt}
        if total:
            more = ", ".join(f"{count} more {what}" for what, count in others.items() if count)
            lines.append((name, f"{active} ({more})" if more else str(active)))
    if varying := [name for name in case._contents.series if "." in name]:
        lines.append(("by period", ", ".join(varying)))
    if case._components:
        lines.append(("components", ", ".join(component.name for component in case._components)))
    topology = case.topology
    if case.table("buses"):
        lines.append(("power", _shape(topology.power)))
    if case.table("gas_nodes"):
        one_way = f"{len(topology.steady_directions())} pipe(s) one-way in steady flow"
        lines.append(("gas", f"{_shape(topology.gas)}, {one_way}"))
    lines += [("note", note) for note in case.notes]
    return _aligned(lines, 14) + "\nThe case is valid."


def describe_result(result: Result) -> str:
    from ..report.schedule import Schedule, fuel_totals

    summary = result.summary
    worst_case = f" (worst case: {summary['worst_case']})" if summary.get("worst_case") else ""
    lines = [("status", result.status + worst_case)]
    if result.objective is not None:
        lines.append(("cost", f"{result.objective:,.2f}"))
        lines += [
            ("", f"  {kind.replace('_', ' '):<28}{amount:>18,.2f}")
            for kind, amount in result.costs.items()
            if abs(amount) >= max(0.005, 1e-7 * abs(result.objective))
        ]
    if result.lower_bound is not None:
        gap = "" if result.gap is None else f" (gap {result.gap:.4%})"
        lines.append(("lower bound", f"{result.lower_bound:,.2f}{gap}"))
    if result.objective is not None:
        law, worst = result.physics.worst
        verdict = "verified" if result.physics.ok else "FAILED"
        lines.append(("physics", f"{verdict}; worst is {law}, {worst}"))
    lines += [
        ("fuels" * (not place), f"{what}: {amount:,.2f} {unit}")
        for place, (what, amount, unit) in enumerate(fuel_totals(Schedule(result)))
    ]
    chosen = {"built": "built", "defended": "defended", "worst_attack": "attack", "trips": "trips"}
    for key, label in chosen.items():
        if key in summary:
            parts = [f"{name} {', '.join(map(str, items))}" for name, items in summary[key].items()]
            lines.append((label, "; ".join(parts) or "none"))
    lines += _binding_outages(summary)
    lines.append(("case", case_in_a_line(result.case)))
    solvers = ", ".join(summary["solvers"]) or "no solver"
    ways = " and ".join(filter(None, (summary["algorithm"], summary["method"])))
    lines.append(("solved by", f"{ways} with {solvers}, in {summary['seconds']:.1f} s"))
    notes = result.notes
    lines += [("note", note) for note in notes[:20]]
    if len(notes) > 20:
        lines.append(("note", f"and {len(notes) - 20} more in summary.json"))
    return _aligned(lines, 12)


def _binding_outages(summary: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """The few that cost most, each with its highest price."""
    if summary["objective"] is None or summary["study"]["problem"]["name"] not in SECURE:
        return
    for key, unit in (("security", "MWh"), ("gas_security", "kg")):
        if key not in summary:
            continue
        prices = defaultdict(list)
        for one in summary[key]["binding"]:
            limited = f", on line {one['line']}" if "line" in one else ""
            prices[f"loss of {one['outage']}{limited}"].append(
                one[f"price_per_{unit.lower()}"] or 0
            )
        count = len({one["outage"] for one in summary[key]["binding"]})
        yield key.replace("_", " "), f"{count} outage(s) bind" + "; the costliest:" * bool(count)
        for name in sorted(prices, key=lambda name: -sum(prices[name]))[:3]:
            price = f", up to {max(prices[name]):,.2f}/{unit}" * any(prices[name])
            yield "", f"  {name}: {len(prices[name])} period(s){price}"


def describe_verification(verification: Verification, user_costs: Sequence[str]) -> str:
    lines = [
        (law, f"{'' if not worst.decisive else 'ok' if worst.ok else 'FAILED':<8}{worst}")
        for law, worst in verification.laws.items()
    ]
    lines += [(kind, "a cost of the user's own, taken as stored") for kind in user_costs]
    return _aligned(lines, 24) + f"\nVerification {'passed' if verification.ok else 'FAILED'}."


def describe_plugins(registry: Registry) -> str:
    from ..registry import HOOK_OF_KIND

    lines = []
    for kind in HOOK_OF_KIND:
        lines.append(kind)
        for name, entry in registry.entries(kind).items():
            plugin = entry.plugin
            details = [plugin.description, f"from {entry.origin}"]
            if capabilities := plugin.capabilities():
                details[-1] += f"; {', '.join(capabilities)}"
            if reason := plugin.unavailable():
                details.append(f"NOT AVAILABLE: it {reason}")
            for option, field in plugin.model_fields.items():
                default = "" if field.is_required() else f" = {field.default!r}"
                details.append(f"{option}{default}: {field.description}")
            lines += [f"  {name if not k else '':<24} {text}" for k, text in enumerate(details)]
    return "\n".join([*lines, *(f"warning: {failure}" for failure in registry.failures)])


def _name(case: Case) -> str:
    name = case.settings.name
    return f"{name} (from the built-in example)" if name in built_in_names() else name or "unnamed"


def _horizon(case: Case) -> str:
    return f"{len(case.periods)} × {case.settings.period_hours:g} h"


def _shape(layout: Layout) -> str:
    form = "radial" if layout.is_radial else "meshed"
    cutting = f"{len(layout.bridges)} branch(es) whose loss would split an island"
    return f"{form}, {len(layout.islands)} island(s), {cutting}"


def _aligned(lines: Iterable[tuple[str, str]], width: int) -> str:
    return "\n".join(f"{label:<{width}} {text}" for label, text in lines)


def in_columns(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    padded = (map(str.ljust, row, widths) for row in rows)
    return "\n".join("  ".join(cells).rstrip() for cells in padded)
