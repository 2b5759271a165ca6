"""A fish's dates, positions and measures in words, alike on a terminal and in a letter."""

from tagledger.pipeline.store.fish import Event

_DECIMALS = {"length_cm": 2, "weight_kg": 4, "growth_cm": 2, "distance_km": 1}


def when(event: Event) -> str:
    """The day, or the first and last of a period. Empty if it is not known."""
    first, last = event.days
    return f"{first} to {last}" if first != last else str(first or "")


def position(event: Event) -> str:
    north, east = event.values["latitude"], event.values["longitude"]
    if north is None or east is None:
        return ""
    return f"{abs(north):.6g}°{'NS'[north < 0]} {abs(east):.7g}°{'EW'[east < 0]}"


def measures(event: Event) -> dict[str, str]:
    """Each measure as a number without its unit, or empty. Days at large may be a range."""
    words = {
        name: "" if (value := event.values.get(name)) is None else f"{round(value, n) + 0:.10g}"
        for name, n in _DECIMALS.items()
    }
    least, most = (event.values.get(f"{end}_days_at_large") for end in ("min", "max"))
    if least is None or least == most:
        days = "" if least is None else str(least)
    else:
        days = f"{least} or more" if most is None else f"{least} to {most}"
    return words | {"days_at_large": days}
