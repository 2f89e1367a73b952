"""A throwaway PostgreSQL cluster on loopback."""

import itertools
import os
import pwd
import secrets
import shutil
import signal
import subprocess
import tempfile
from importlib.util import find_spec
from pathlib import Path

from tests.support.servers import PATIENCE, free_port, wait_until


def programs():
    """The folder of PostgreSQL's server programs, or None."""
    found = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    return found and Path(found).resolve().parent


def missing():
    """Why no cluster can be had, or None."""
    if not find_spec("psycopg"):
        return "psycopg is not installed: pip install -e '.[postgres]'"
    return None if programs() else "PostgreSQL is not installed: run .ci/install-postgres"


class Cluster:
    def __enter__(self):
        self.password = secrets.token_hex(12)
        self._port = free_port()
        self._numbers = itertools.count()
        self._folder = Path(tempfile.mkdtemp(prefix="mst-postgres-"))
        self._as_owner = []
        (self._folder / "password").write_text(self.password)
        if os.geteuid() == 0:
            # PostgreSQL refuses to run as root.
            nobody = pwd.getpwnam("nobody")
            for path in (self._folder, self._folder / "password"):
                os.chown(path, nobody.pw_uid, nobody.pw_gid)
            # Popen's own `user` makes it fork, and gRPC's fork handlers can then abort the child.
            ids = [f"--reuid={nobody.pw_uid}", f"--regid={nobody.pw_gid}", "--clear-groups"]
            self._as_owner = ["setpriv", *ids]
        flags = [
            "-U",
            "mst",
            "--pwfile=password",
            "--auth=password",
            "-E",
            "UTF8",
            "--no-locale",
            "--no-sync",
        ]
        command = [*self._as_owner, programs() / "initdb", "data", *flags]
        subprocess.run(command, check=True, capture_output=True, cwd=self._folder)
        self.start()
        return self

    def __exit__(self, *_):
        self.crash()
        shutil.rmtree(self._folder)

    def start(self):
        command = [programs() / "postgres", "-D", "data", "-h", "127.0.0.1", "-p", str(self._port), "-k", ""]
        with (self._folder / "log").open("ab") as log:
            self._process = subprocess.Popen(
                [*self._as_owner, *command], stdout=log, stderr=log, cwd=self._folder
            )
        wait_until(self._answers)

    def crash(self):
        """Stops at once with no checkpoint, so that the next start has to recover from the log."""
        self._process.send_signal(signal.SIGQUIT)
        self._process.wait(PATIENCE)

    def new_database(self):
        """Returns the URL of an empty database."""
        name = f"test{next(self._numbers)}"
        with self._connect() as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return self.url(name)

    def url(self, name):
        return f"postgresql://mst:{self.password}@127.0.0.1:{self._port}/{name}"

    def _connect(self):
        import psycopg

        return psycopg.connect(self.url("postgres"), autocommit=True)

    def _answers(self):
        import psycopg

        if self._process.poll() is not None:
            raise RuntimeError((self._folder / "log").read_text())
        try:
            self._connect().close()
        except psycopg.OperationalError:
            return False
        return True
