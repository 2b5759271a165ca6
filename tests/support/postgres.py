"""A throwaway PostgreSQL server, from whatever binaries the machine has."""

import os
import shutil
import socket
import subprocess
import tempfile
import uuid
from contextlib import contextmanager
from pathlib import Path

import psycopg
from sqlalchemy import make_url


def binaries():
    """The folder that holds initdb, or None."""
    on_path = shutil.which("initdb")
    installed = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    found = Path(on_path) if on_path else next(reversed(installed), None)
    return found and found.resolve().parent


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Postgres:
    """Listens on 127.0.0.1 and asks for a password, as a real one would."""

    password = "s3cret-hake"

    def __init__(self, durable=False):
        self.folder = Path(tempfile.mkdtemp(prefix="tagledger-postgres-"))
        self.port = free_port()
        self.url = f"postgresql://tester:{self.password}@127.0.0.1:{self.port}/postgres"
        # PostgreSQL refuses to run as root.
        self.user = "nobody" if hasattr(os, "geteuid") and os.geteuid() == 0 else None
        (self.folder / "password").write_text(self.password)
        if self.user:
            shutil.chown(self.folder, self.user)
        self._call("initdb", "-U", "tester", "-E", "UTF8", "-A", "md5", "-N", "--pwfile=password")
        with (self.folder / "data" / "postgresql.conf").open("a") as settings:
            settings.write(f"listen_addresses = '127.0.0.1'\nport = {self.port}\n")
            settings.write(f"unix_socket_directories = ''\nfsync = {'on' if durable else 'off'}\n")
        self.start()

    def _call(self, program, *arguments):
        command = [binaries() / program, "-D", self.folder / "data", *arguments]
        subprocess.run(
            command, cwd=self.folder, user=self.user, check=True, stdout=subprocess.DEVNULL
        )

    def start(self):
        self._call("pg_ctl", "start", "-w", "-l", "log")

    def stop(self):
        """As abruptly as a power cut."""
        self._call("pg_ctl", "stop", "-w", "-m", "immediate")

    def close(self):
        self.stop()
        shutil.rmtree(self.folder)


@contextmanager
def new_database(url, template="template1"):
    name = f"tagledger_test_{uuid.uuid4().hex}"
    server = make_url(url).set(drivername="postgresql")
    with psycopg.connect(server.render_as_string(False), autocommit=True) as admin:
        admin.execute(f"CREATE DATABASE {name} TEMPLATE {template}")
        try:
            yield server.set(database=name).render_as_string(False)
        finally:
            admin.execute(f"DROP DATABASE {name} WITH (FORCE)")
