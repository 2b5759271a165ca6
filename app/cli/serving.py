"""The `serve` command."""

import os
import re
from contextlib import suppress
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tagledger.cli.options import Dask, Db, Quarantine
from tagledger.pipeline.common.errors import UsageError

if TYPE_CHECKING:
    from prefect.schedules import Schedule

_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86_400}
_LONGEST = 366 * _SECONDS["d"]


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


def serve(
    inbox: Annotated[Path, typer.Option(metavar="DIR", help="The folder of season folders.")],
    every: Annotated[
        str | None, typer.Option(metavar="TIME", help="Time between runs: 30s, 10m, 6h, 1d.")
    ] = None,
    cron: Annotated[
        str | None, typer.Option(metavar="TEXT", help="When to run, such as '0 6 * * *'.")
    ] = None,
    timezone: Annotated[
        str, typer.Option(metavar="NAME", help="The time zone of --cron, such as Europe/Oslo.")
    ] = "UTC",
    settle: Annotated[
        str, typer.Option(metavar="TIME", help="How long files must rest before they are read.")
    ] = "10s",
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
    report: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Keep this report current.")
    ] = None,
) -> None:
    """Load and estimate on a schedule whatever is put in an inbox."""
    if not inbox.is_dir():
        raise UsageError(f"The inbox '{inbox}' is not a folder. Create it first.")
    settle_seconds = _seconds("--settle", settle, 0)
    # No child needs these, and they may hold secrets.
    addresses = [*(notify or ()), *os.environ.pop("TAGLEDGER_NOTIFY", "").split()]

    from tagledger.cli.terminal import tell
    from tagledger.flows.stopping import stopped_by_signals

    with stopped_by_signals(lambda: tell("Stopped.")) as stop:
        schedule = _schedule(every, cron, timezone)

        from tagledger.flows import serving
        from tagledger.flows.cluster import require_cluster
        from tagledger.flows.launch import quieten_console
        from tagledger.flows.notifier import check_addresses
        from tagledger.outputs import Outputs
        from tagledger.pipeline.store.database import Database

        stop.check()
        quieten_console()
        senders, database = check_addresses(addresses), Database(db)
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
            quarantine=quarantine,
            settle_seconds=settle_seconds,
            dask=dask,
            report=report and report.absolute(),
            senders=senders,
        )
        serving.serve(service, port, tell, stop)
