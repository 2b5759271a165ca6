"""The `serve` and `deploy` commands."""

import os
import re
from contextlib import suppress
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tagledger.cli.options import Dask, Db, Quarantine
from tagledger.pipeline.common.errors import UsageError

if TYPE_CHECKING:
    from prefect.schedules import Schedule

_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86_400}
_LONGEST = 366 * _SECONDS["d"]

Inbox = Annotated[Path, typer.Option(metavar="DIR", help="The folder of season folders.")]
Every = Annotated[
    str | None, typer.Option(metavar="TIME", help="Time between runs: 30s, 10m, 6h, 1d.")
]
CronLine = Annotated[
    str | None, typer.Option(metavar="TEXT", help="When to run, such as '0 6 * * *'.")
]
Timezone = Annotated[
    str, typer.Option(metavar="NAME", help="The time zone of --cron, such as Europe/Oslo.")
]
Settle = Annotated[
    str, typer.Option(metavar="TIME", help="How long files must rest before they are read.")
]
Report = Annotated[Path | None, typer.Option(metavar="FILE.html", help="Keep this report current.")]


def _seconds(option: str, text: str, least: float) -> float:
    found = re.fullmatch(r"(\d+(?:\.\d+)?) ?([smhd])", text.strip())
    if not found or not least <= (seconds := float(found[1]) * _SECONDS[found[2]]) <= _LONGEST:
        raise UsageError(
            f"{option} is '{text}'. Give a time from {least}s to 366d with its unit, "
            "such as 30s, 10m, 6h or 1d."
        )
    return seconds


def _require_firing(cron: str) -> None:
    """Ask the code that will keep the schedule."""
    import asyncio

    from prefect.server.schemas.schedules import CronSchedule

    fields = "Give five fields: minute, hour, day, month and weekday, as in '0 6 * * *'."
    try:
        schedule = CronSchedule(cron=cron)
    except ValueError:
        raise UsageError(f"--cron is '{cron}'. {fields}") from None
    if len(cron.split()) > 5:
        raise UsageError(f"--cron is '{cron}'. {fields} For seconds, use --every.")
    with suppress(ValueError):
        if asyncio.run(schedule.get_dates(n=1)):
            return
    raise UsageError(f"--cron is '{cron}', which never fires: there is no such day. {fields}")


def _schedule(every: str | None, cron: str | None, timezone: str) -> "Schedule":
    from zoneinfo import available_timezones

    if (every is None) == (cron is None):
        raise UsageError("Give one of --every 10m and --cron '0 6 * * *'.")
    if timezone not in available_timezones():
        raise UsageError(f"--timezone is '{timezone}'. Give a name such as Europe/Oslo or UTC.")
    from prefect.schedules import Cron, Interval

    if cron is None:
        return Interval(timedelta(seconds=_seconds("--every", every or "", 1)), timezone=timezone)
    _require_firing(cron)
    return Cron(cron, timezone=timezone)


def _parameters(
    inbox: Path, settle: str, quarantine: bool, dask: str | None, report: Path | None
) -> dict[str, Any]:
    """Those of the inbox flow that both commands give."""
    return {
        "inbox": str(inbox.resolve()),
        "quarantine": quarantine,
        "settle_seconds": _seconds("--settle", settle, 0),
        "dask": dask,
        "report": report and str(report.absolute()),
    }


def serve(
    inbox: Inbox,
    every: Every = None,
    cron: CronLine = None,
    timezone: Timezone = "UTC",
    settle: Settle = "10s",
    port: Annotated[
        int, typer.Option(min=1, max=65_535, help="The port of the Prefect server it starts.")
    ] = 4200,
    db: Db = None,
    quarantine: Quarantine = False,
    dask: Dask = None,
    notify: Annotated[
        list[str] | None,
        typer.Option(
            metavar="URL",
            help="An Apprise address to tell of refusals, failures and new versions. "
            "$TAGLEDGER_NOTIFY may hold more, with spaces between.",
        ),
    ] = None,
    report: Report = None,
) -> None:
    """Load and estimate on a schedule whatever is put in an inbox."""
    if not inbox.is_dir():
        raise UsageError(f"The inbox '{inbox}' is not a folder. Create it first.")
    parameters = _parameters(inbox, settle, quarantine, dask, report)
    # They may hold secrets, and only the runs need them.
    addresses = [*(notify or ()), *os.environ.pop("TAGLEDGER_NOTIFY", "").split()]

    from tagledger.cli.terminal import tell
    from tagledger.flows.stopping import stopped_by_signals

    with stopped_by_signals(lambda: tell("Stopped.")) as stop:
        schedule = _schedule(every, cron, timezone)

        from tagledger.flows import serving
        from tagledger.flows.cluster import require_cluster
        from tagledger.flows.launch import quieten_console
        from tagledger.flows.recipients import check_addresses
        from tagledger.outputs import Outputs
        from tagledger.pipeline.store.database import Database

        stop.check()
        quieten_console()
        recipients, database = check_addresses(addresses), Database(db)
        if report:
            Outputs(database).require_page(report)
        # Create the database now, or find out now that it cannot be written.
        with database.writing():
            pass
        if dask:
            require_cluster(dask, database.name)
        service = serving.Service(
            database=database,
            inbox=inbox.resolve(),
            schedule=schedule,
            parameters=parameters,
            addresses=addresses,
            recipients=recipients,
        )
        serving.serve(service, port, tell, stop)


def deploy(
    inbox: Inbox,
    pool: Annotated[str, typer.Option(metavar="NAME", help="The work pool that runs it.")],
    name: Annotated[
        str | None,
        typer.Option("--name", metavar="NAME", help="Of the deployment. Default: the inbox's."),
    ] = None,
    every: Every = None,
    cron: CronLine = None,
    timezone: Timezone = "UTC",
    settle: Settle = "10s",
    db: Annotated[
        str | None,
        typer.Option(
            metavar="PATH|URL",
            help="The database, whose password is left out. Default: $TAGLEDGER_DB, here or "
            "else on the worker.",
        ),
    ] = None,
    database_block: Annotated[
        str | None, typer.Option(metavar="NAME", help="A Secret block with the database's URL.")
    ] = None,
    notify_block: Annotated[
        str | None, typer.Option(metavar="NAME", help="A Secret block with Apprise addresses.")
    ] = None,
    quarantine: Quarantine = False,
    dask: Dask = None,
    report: Report = None,
    yaml: Annotated[
        bool, typer.Option("--yaml", help="Print the equal prefect.yaml, and register nothing.")
    ] = False,
) -> None:
    """Register an inbox on your own Prefect server and work pool."""
    parameters = _parameters(inbox, settle, quarantine, dask, report)
    schedule = None if every is None and cron is None else _schedule(every, cron, timezone)

    from tagledger.cli.terminal import tell
    from tagledger.flows import deployment
    from tagledger.flows.launch import quieten_console
    from tagledger.flows.parameters import BLOCK_NAME
    from tagledger.outputs import Outputs
    from tagledger.pipeline.store.database import Database

    quieten_console()
    for key, block in {"database": database_block, "notify": notify_block}.items():
        if block is not None and not re.fullmatch(BLOCK_NAME, block):
            raise UsageError(
                f"--{key}-block takes a block's name, of small letters, digits and dashes. "
                "The secret itself belongs in the block."
            )
        parameters[f"{key}_block"] = block
    title = re.sub(r"[^\w.-]", "-", inbox.resolve().name) if name is None else name
    if not title or re.search(r"[/%&<>]", title):
        raise UsageError(f"'{title}' cannot name a deployment. Give a --name without / % & < >.")
    database = (
        Database(db) if db or (os.environ.get("TAGLEDGER_DB") and not database_block) else None
    )
    if report:
        Outputs(database or Database()).require_page(report)
    parameters = {"database": database and database.name} | parameters
    declared = deployment.declare(title, pool, schedule, parameters)
    if yaml:
        print(deployment.as_yaml(declared), end="")
    else:
        deployment.deploy(declared, is_named=name is not None)
        tell(f"Deployed tagledger-inbox/{title} on the work pool {pool}.")
    if not schedule:
        tell("It runs only when asked to. For a schedule, give --every or --cron.")
    if not inbox.is_dir():
        tell(f"There is no folder {parameters['inbox']} here. The worker must have it.")
    if not (database_block or (database and database.file)):
        what = f"{database.name} with its password" if database else "the database"
        tell(f"No password is stored. Where the worker runs, set TAGLEDGER_DB to {what}.")
    if os.environ.get("TAGLEDGER_NOTIFY") and not notify_block:
        tell("TAGLEDGER_NOTIFY is not stored. Set it where the worker runs, or use --notify-block.")
