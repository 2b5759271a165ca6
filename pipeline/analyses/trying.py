"""An analysis with other options, or a new one, computed with only the right to read."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pydantic import ValidationError
from sqlalchemy import Connection

from tagledger.pipeline.analyses import graph, naming
from tagledger.pipeline.analyses.inheriting import Block, overlaid
from tagledger.pipeline.analyses.job import Job
from tagledger.pipeline.analyses.recipe import make_recipe
from tagledger.pipeline.analyses.registry import MISSING, find_method, method_names, why_missing
from tagledger.pipeline.analyses.variants import compute_with_variants
from tagledger.pipeline.common import progress
from tagledger.pipeline.common.errors import TagledgerError, UsageError
from tagledger.pipeline.common.text import listing, suggestion
from tagledger.pipeline.kit.grid import with_value
from tagledger.pipeline.kit.options import Options
from tagledger.pipeline.read.toml_errors import explanations
from tagledger.pipeline.results.result import Result, Upstream
from tagledger.pipeline.store import attempts, definitions
from tagledger.pipeline.store.database import Database
from tagledger.pipeline.store.definitions import Address, SeasonHistory
from tagledger.pipeline.store.totals import Totals


@dataclass(frozen=True, slots=True)
class Tried:
    """A result that is not stored. `block` has the method and options that gave it."""

    address: Address
    block: Block
    load_id: int
    simulated: bool
    result: Result


def _address(
    connection: Connection, name: str, known: list[Address], *, may_be_new: bool, **place: Any
) -> Address:
    known = [address for address in known if address.is_of(**place)]
    found = naming.called(name, known)
    if not found and may_be_new:
        seasons = definitions.read_seasons(connection)
        new = (Address(each.study, each.name, naming.parts_of(name)[-1]) for each in seasons)
        found = naming.called(name, (address for address in new if address.is_of(**place)))
        if not found:
            raise UsageError("No such season is loaded. The view seasons lists them.")
    if not found:
        hint = "To try a new one, give it a method."
        raise UsageError(f"{naming.unknown(name, known)} {hint}")
    if len(found) > 1:
        raise UsageError(f"Say which season is meant, as in {listing(map(str, found), most=6)}.")
    return found[0]


def _without_none(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    return {key: _without_none(each) for key, each in value.items() if each is not None}


def _changed(base: Block, given: Mapping[str, Any]) -> Block:
    """A dotted key changes one part of an option, and None takes an option off."""
    aliases = find_method(str(given.get("method", base.get("method")))).options.aliases()
    present = {aliases.get(key, key): value for key, value in base.items()}
    whole: Block = {}
    for key, value in given.items():
        first, *rest = key.split(".")
        was = {first: present.get(aliases.get(first, first))}
        whole = with_value(was | whole, [first, *rest], value)
    block: Block = _without_none(overlaid(base, whole))
    return block


def _options(block: Block) -> Options:
    model = find_method(block["method"]).options
    try:
        options: Options = model.model_validate({k: v for k, v in block.items() if k != "method"})
    except ValidationError as failure:
        raise UsageError(" ".join(explanations(failure, model))) from None
    return options


def _block(address: Address, blocks: Mapping[Address, Block], given: Mapping[str, Any]) -> Block:
    if "role" in given:
        raise UsageError("A role changes no figure, and cannot be tried. Write it in season.toml.")
    base = blocks.get(address, {"method": address.analysis})
    if (name := given.get("based_on")) is not None:
        siblings = [other for other in blocks if other[:2] == address[:2]]
        if not (found := naming.called(str(name), siblings)):
            raise UsageError(naming.unknown(str(name), siblings, " in that season"))
        base = blocks[found[0]]
    block = _changed(base, {key: value for key, value in given.items() if key != "based_on"})
    method = block["method"] = str(block.get("method"))
    if method not in method_names():
        raise UsageError(f"'{method}' is not a method. {suggestion(method, method_names())}")
    return block


def _needed(
    address: Address, blocks: Mapping[Address, Block]
) -> tuple[dict[Address, Options], dict[Address, graph.Links]]:
    """The analysis and all that feed it, with what their references mean."""
    options, links, waiting = dict[Address, Options](), dict[Address, graph.Links](), [address]
    while waiting:
        if (user := waiting.pop()) not in links:
            if find_method(blocks[user]["method"]) is MISSING:
                raise TagledgerError(why_missing(blocks[user]["method"], None))
            options[user] = _options(blocks[user])
            references = options[user].references()
            links[user] = {r.path: graph.resolve(r, user, blocks) for r in references}
            waiting += filter(None, links[user].values())
    if cycle := graph.find_cycle(links):
        raise UsageError(f"These analyses would feed each other: {' -> '.join(map(str, cycle))}.")
    return options, links


def try_analysis(
    database: Database,
    name: str,
    given: Mapping[str, Any],
    *,
    study: str | None = None,
    season: str | None = None,
) -> Tried:
    """Compute from the latest load. What feeds it is computed too, so that none of it is stale.

    A name that no analysis has is a new one: of the `method` given, or of the method of that name.
    As with `based_on`, a grid or a retrospective is run only if it is given here.
    """
    with database.reading() as connection:
        load_id = attempts.latest_load(connection)
        history = SeasonHistory(connection, load_id)
        blocks = {
            each.address: overlaid(each.options, {"method": each.method})
            for each in definitions.read_definitions(connection)
        }
        is_whole = bool({"method", "based_on"} & set(given))
        may_be_new = is_whole or naming.parts_of(name)[-1] in method_names()
        address = _address(
            connection, name, list(blocks), may_be_new=may_be_new, study=study, season=season
        )
    blocks[address] = _block(address, blocks, given)
    options, links = _needed(address, blocks)
    done, jobs, sums = dict[Address, Upstream](), dict[Address, Job](), dict[str, Totals]()
    for each in (each for wave in graph.waves(links) for each in wave):
        progress.report(f"Trying {each}")
        method, written = blocks[each]["method"], options[each].model_dump(mode="json")
        used = {path: other and done[other] for path, other in links[each].items()}
        prints = {path: other.fingerprint for path, other in used.items() if other}
        recipe = make_recipe(each, method, written, prints, history, load_id)
        feeders = {path: jobs[other] for path, other in links[each].items() if other}
        jobs[each] = Job(recipe, database.name, load_id, used, feeders=feeders)
        computed = compute_with_variants(jobs[each], sums)
        built_on = frozenset(prints.values())
        done[each] = Upstream(
            str(each), method, computed.fingerprint, computed.result, built_on, written
        )
    return Tried(address, blocks[address], load_id, recipe.simulated, done[address].result)
