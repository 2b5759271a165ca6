"""The real command, stopped once at a chosen SQL statement so that a test can strike there.

Usage: held_command.py PATTERN PROBE ARGUMENT...

After the first statement that matches PATTERN, it runs PROBE inside the command's own transaction,
prints the answer, and waits for a line of input. A number on that line limits the size of files.
"""

import json
import logging
import re
import resource
import sys

from sqlalchemy import Engine, event

from tagledger.cli.main import main
from tagledger.pipeline.common import progress


def announce(**news):
    print(json.dumps(news), file=sys.__stdout__, flush=True)


class Waiting(logging.Handler):
    def emit(self, record):
        if record.getMessage().startswith("Waiting"):
            announce(waiting=True)


def hold_at(pattern, probe):
    armed = bool(pattern)

    @event.listens_for(Engine, "after_cursor_execute")
    def hold(connection, _cursor, statement, *_):
        nonlocal armed
        if armed and re.search(pattern, statement):
            armed = False
            announce(held=connection.connection.dbapi_connection.execute(probe).fetchone()[0])
            if limit := sys.stdin.readline().strip():
                resource.setrlimit(resource.RLIMIT_FSIZE, (int(limit), int(limit)))


if __name__ == "__main__":
    hold_at(*sys.argv[1:3])
    progress.logger.addHandler(Waiting())
    main(sys.argv[3:])
