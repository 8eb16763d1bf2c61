"""Whether code that was written against one surface still works against another."""

BY_POSITION = ("positional-only", "positional or keyword")
BY_NAME = ("positional or keyword", "keyword-only")
VARIADIC = ("variadic positional", "variadic keyword")


def breaks(released, current):
    """A sentence for each break. Whatever is new and optional is none."""
    return [
        f"{name}: {fault}"
        for name, old in released.items()
        for fault in (entry_breaks(old, current[name]) if name in current else ["is gone"])
    ]


def entry_breaks(old, new):
    if old["kind"] not in ("value", new["kind"]):
        yield f"was of the kind '{old['kind']}', and is '{new['kind']}'"
        return
    yield from value_breaks(old, new)
    if "parameters" in old:
        yield from parameter_breaks(old["parameters"], new["parameters"])
    if old["kind"] == "class":
        for base in sorted({*old["bases"]} - {*new["bases"]}):
            yield f"is no longer a subclass of {base}"
        for name in sorted({*new["obligations"]} - {*old["obligations"]}):
            yield f"makes subclasses define {name}"


def parameter_breaks(old, new):
    kept = []
    for place, was in enumerate(old):
        match = counterpart(was, place, new)
        kept.append(match)
        if match is None:
            yield f"{was['name']} is gone"
        elif was["kind"] in BY_NAME and match["kind"] not in BY_NAME:
            yield f"{was['name']} cannot be given by name"
        elif was["kind"] not in ("keyword-only", "variadic keyword") and (
            match["kind"] == "keyword-only" or new.index(match) != place
        ):
            yield f"{was['name']} has lost its position"
        else:
            yield from (f"{was['name']} {fault}" for fault in value_breaks(was, match))
    for added in new:
        if added not in kept and "default" not in added and not may_be_left_out(added, old):
            yield f"{added['name']} is new and required"


def counterpart(was, place, new):
    """Callers never see the name of a variadic or positional-only parameter, so it may change."""
    if was["kind"] in VARIADIC:
        candidates = [each for each in new if each["kind"] == was["kind"]]
    else:
        candidates = [each for each in new if each["name"] == was["name"]]
    if was["kind"] == "positional-only":
        candidates += [each for each in new[place : place + 1] if each["kind"] in BY_POSITION]
    return next(iter(candidates), None)


def may_be_left_out(added, old):
    """A key of a nested table is required only of those who give that table."""
    table, _, _ = added["name"].rpartition(".")
    is_new_table = table and not any(was["name"].startswith(f"{table}.") for was in old)
    return added["kind"] in VARIADIC or is_new_table


def value_breaks(old, new):
    if "default" in old and "default" not in new:
        yield "has become required"
    elif "default" in old and old["default"] != new["default"]:
        yield f"had the default {old['default']}, and has {new['default']}"
    for choice in old.get("accepts", ()):
        if choice not in new.get("accepts", [choice]):
            yield f"no longer accepts {choice}"
