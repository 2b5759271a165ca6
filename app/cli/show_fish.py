"""Printing a fish's story."""

import json
from collections.abc import Iterator
from itertools import count

from tagledger.cli.terminal import print_table, say
from tagledger.fish_words import measures, position, when
from tagledger.pipeline.common.misreadings import MOST_UNREADABLE
from tagledger.pipeline.common.text import listing
from tagledger.pipeline.results.result import Row
from tagledger.pipeline.store.fish import Event, Fish
from tagledger.pipeline.store.near_codes import NearCode
from tagledger.stories import Story

_DETAILS = ("release_group", "tag_type", "sex", "age", "year_class", "condition", "vessel", "fleet")
_DETAILS_OF_CATCH = ("gear", "factory", "second_tag_code", "note")
_SIZES = {"length_cm": "{} cm", "weight_kg": "{} kg"}
_SINCE = {"days_at_large": "days at large {}", "growth_cm": "growth {} cm"}
_SINCE |= {"distance_km": "distance {} km"}


def _place(row: Row) -> str:
    parts = [row["season"] and f"{row['study']}/{row['season']}", row["file"]]
    parts += [row["sheet"] and f"sheet {row['sheet']}", row["line"] and f"line {row['line']}"]
    return ", ".join(filter(None, parts))


def _measured(event: Event, forms: dict[str, str]) -> list[str]:
    return [forms[n].format(words) for n in forms if (words := measures(event)[n])]


def _summary(event: Event) -> str:
    moment = f"{when(event)} {event.values[f'{event.stem}_time'] or ''}".strip()
    parts = [moment or "date unknown", event.values["area"], position(event)]
    return ", ".join(filter(None, [*parts, *_measured(event, _SIZES)]))


def _fate(values: Row) -> str:
    if not values["released_again"]:
        return "not released again"
    if values["new_tag_code"]:
        return f"released again with the new tag {values['new_tag_code']}"
    return "released again without a tag" if values["tag_removed"] else "released again"


def _cells(cells: Row) -> str:
    return "; ".join(f"{name}: {value}" for name, value in cells.items() if value not in (None, ""))


def _signed(edit: Row) -> str:
    return f"by {edit['user_name']}, {edit['made_at']}: {edit['reason']}"


def _fixed(fix: Row) -> str:
    old, new = (fix[name] or "blank" for name in ("old_value", "new_value"))
    change = "" if fix["new_value"] is None else f" from {old} to {new}"
    title = "Lapsed fix of" if fix["has_lapsed"] else "Fixed"
    return f"{title} {fix['column_name']}{change} {_signed(fix)}"


def _lines(event: Event) -> Iterator[str]:
    values = event.values
    if event.kind == "recaptures":
        yield f"Read as {values['tag_code']}, and {_fate(values)}"
        if since := _measured(event, _SINCE):
            yield f"Since the first release: {', '.join(since)}"
    elif values["last_tag_code"]:
        yield f"One of the series {values['tag_code']} to {values['last_tag_code']}"
    yield _cells({name: values.get(name) for name in (*_DETAILS, *_DETAILS_OF_CATCH)})
    yield _cells(json.loads(values["extra"] or "{}"))
    yield f"Private: {_cells(event.private)}" if event.private else ""
    yield f"From {_place(values)}"
    yield from map(_fixed, event.fixes)


def _show_fish(fish: Fish, numbers: Iterator[int]) -> None:
    about = [f"study {fish.study}", fish.species, "simulated" * fish.simulated]
    say(f"Fish tagged {', '.join(fish.tags)} ({', '.join(filter(None, about))})", "bold")
    if fish.release is None:
        say(f"No release is on record; tag_origin is {fish.recaptures[0].values['tag_origin']}.")
    for event in fish.events:
        title = "Released" if event is fish.release else f"Recapture {next(numbers)}"
        say(f"{title}: {_summary(event)}")
        say("\n".join(f"    {line}" for line in _lines(event) if line))
    if not fish.recaptures:
        say("No recapture is on record.")


def _show_near(story: Story) -> None:
    offer = "Near codes, from the likeliest:" if story.near else "No near code was found."
    say(f"No fish has the tag {story.code}. {offer}")
    rows = [
        (near.code, near.slip, fish.study, _summary(fish.events[0]), _last_seen(fish))
        for near, fish in story.near
    ]
    if rows:
        print_table(("code", "slip", "study", "released", "last recaptured"), rows)
    if story.also_near:
        say(f"Also near: {listing(story.also_near, most=100)}.")
    if story.code.count("?") > MOST_UNREADABLE:
        say(f"With over {MOST_UNREADABLE} characters unread, not every code is tried.")


def _last_seen(fish: Fish) -> str:
    return "".join(f"{when(e) or 'undated'}, {_fate(e.values)}" for e in fish.recaptures[-1:])


def show_story(story: Story) -> None:
    numbers = count(1)
    for fish in story.fish:
        if fish is not story.fish[0]:
            say()
        _show_fish(fish, numbers)
    if not story.fish:
        _show_near(story)
    aside = {_place(row) for row in story.set_aside}
    for row in story.findings:
        if row["severity"] != "error" or _place(row) not in aside:
            state = "" if row["load_status"] == "loaded" else ", not loaded"
            say(f"{row['severity'].capitalize()} [{row['rule']}{state}] at {_place(row)}", "yellow")
            say(f"    {row['message']}")
            if row["accepted"]:
                say(f"    Accepted {_signed(row['accepted'])}")
    for row in story.set_aside:
        say(f"Set aside [{row['rules']}] at {_place(row)}", "yellow")
        say(f"    {row['reason']}")


def _as_json(event: Event) -> Row:
    kept = {n: json.loads(event.values[n] or "null") for n in ("extra", "log_cells")}
    return event.values | kept | {"fixes": event.fixes, "private": event.private}


def _near_as_json(near: NearCode, fish: Fish) -> Row:
    first = fish.events[0].values
    release = {name: first[name] for name in ("released_on", "area", "length_cm")}
    return near._asdict() | {"study": fish.study} | release


def show_story_as_json(story: Story) -> None:
    fishes = [
        {name: getattr(fish, name) for name in ("study", "tags", "species", "simulated")}
        | {"release": fish.release and _as_json(fish.release)}
        | {"recaptures": [_as_json(event) for event in fish.recaptures]}
        for fish in story.fish
    ]
    whole = {
        "code": story.code,
        "fish": fishes,
        "findings": story.findings,
        "set_aside": story.set_aside,
        "near": [_near_as_json(*offer) for offer in story.near],
        "also_near": story.also_near,
    }
    print(json.dumps(whole, indent=2, default=str))
