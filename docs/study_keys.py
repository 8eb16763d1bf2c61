"""What each key of a study file, and each common key of a result's summary, means."""

STUDY = {
    "case": "The system's data: a [case folder](tables.md), the name of a built-in case, or "
    "[another tool's files](../formats.md)",
    "commitment": "The folder of a result that chose which units run, as `unit_commitment` does. "
    "The units are then on and off as they were there",
    "problem": "[The question](options.md#problem) to answer. `opgf` is the least-cost schedule",
    "gas": "[The model of the pipes](options.md#gas): `dynamic` has line pack, and `steady` none",
    "power": "[The model of the grid](options.md#power): `dc` has no losses or voltages, and `ac` "
    "and `branch_flow` have both",
    "uncertainty": "[The outcomes](options.md#uncertainty) that a plan must be ready for, such as "
    "errors in the wind or attacks. A problem of two stages needs it, and no other takes it",
    "algorithm": "[How a problem of two stages is solved](options.md#algorithm). By default the "
    "best suited one is chosen",
    "method": "[How the nonlinear laws](options.md#method) of the pipes and of AC power are "
    "treated. `auto` keeps them exact",
    "solver": "[The solver](options.md#solver) to try first, in each step that it can take. By "
    "default each step gets the best one that is installed",
    "limits": "[When to stop](options.md#limits): a table with the `gap` that is good enough, and "
    "the time limit `time_s`",
    "rolling": "[Solves a long horizon in parts](../rolling.md): a table with `window`, the "
    "periods that are solved together, and `keep`, how many of them are kept",
    "workers": "How many processes share the solves of scenarios, attacks and losses of gas "
    "equipment, or the address of a [Dask scheduler](../sweeps.md)",
}

SUMMARY = {
    "status": "[What the result guarantees](../statuses.md), such as `optimal` or `feasible`",
    "objective": "The cost over the whole horizon, in the case's money; null without a schedule",
    "lower_bound": "A cost that no schedule can undercut; null if none was proven",
    "gap": "The most that a better schedule could save, as a share of the cost; null if unknown",
    "costs": "The cost [by kind](../results.md#what-does-the-cost-cover). The parts add up to "
    "`objective`",
    "physics": "The [verification](../statuses.md#verification): `ok`, the `tolerance`, and under "
    "`laws` the largest `residual` of each law, with its `id`, its `period`, and whether it is "
    "`decisive` for the status",
    "shortfalls": "Why the system cannot be run, if that was found: for each load or limit that "
    "would have to give way, its `name`, `id`, `periods` and `amounts`, and a `message`",
    "notes": "Whatever was assumed, left out or cut short, in sentences",
    "study": "The keys of the study as it ran, with defaults filled in, but without `workers` and "
    "`commitment`. Its case, commitment included, is the folder `case/`",
    "components": "The [components](options.md#component) that took part, such as `storage_units`",
    "extensions": "The names of your own functions, given as `extend`, that added to the model",
    "user_costs": "The kinds of cost that those functions added, which are not verified",
    "method": "The name of the study's method",
    "algorithm": "The algorithms that ran, with commas between; null if none did",
    "solvers": "How often each solver was called, by name",
    "seconds": "How long the run took on the clock, verification included",
    "steps": "The lines of progress, each with its `seconds` and `step`, and the best `objective` "
    "and `lower_bound` by then",
    "versions": "The versions of Python, of this package, and of the main libraries and plugins",
    "format": "The number of the folder's layout, by which later versions know how to read it",
    "rules": "The number of the rules by which the status was decided; old results have none",
}

TWO_STAGES = {
    "worst_case": "[How sure](../statuses.md#two-stages) the cost of the worst outcome is: "
    "`proven`, `envelope` or `searched`; null without a plan",
    "scenarios": "The stored outcomes: each one's `name`, which is its folder under `scenarios/`, "
    "its real-time `cost` and `costs`, and the `weight` with which they count in `objective`",
    "ends": "The folders under `scenarios/` that hold the gas network at the edges of the plan's "
    "range of burn",
    "certificate": "`stored` if the result holds a [proof](../glossary.md#certificate) that the "
    "pipes deliver every burn in that range; `unchecked` if verification cannot repeat the proof",
    "search": "If the worst case is `searched`: for how many outcomes the plan was made "
    "(`planned_for`), against how many it was tried (`examined`), and how many there are "
    "(`members`)",
}
