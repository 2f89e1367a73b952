"""A throwaway PostgreSQL cluster on loopback, which can crash, freeze and fail over to a standby."""

import itertools
import os
import pwd
import secrets
import shutil
import signal
import subprocess
import tempfile
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path

import psutil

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
        self._data, self._standby = "data", None
        self._run("initdb", self._data, *flags)
        self.start()
        return self

    def __exit__(self, *_):
        self.crash()
        if self._standby:
            _quit(self._standby)
        shutil.rmtree(self._folder)

    def start(self):
        self._process = self._launch(self._data, self._port)

    def crash(self):
        """Stops at once with no checkpoint, so that the next start has to recover from the log."""
        _quit(self._process)

    @contextmanager
    def frozen(self):
        """Stops every process with SIGSTOP. The system still accepts connections and acknowledges data."""
        main = psutil.Process(self._process.pid)
        main.suspend()
        processes = [main, *main.children()]
        try:
            _signal(processes, signal.SIGSTOP)
            yield
        finally:
            _signal(processes, signal.SIGCONT)

    def add_standby(self):
        """Starts a streaming standby. Commits wait for it only after `wait_for_standbys`."""
        self._standby_data, self._standby_port = f"standby{next(self._numbers)}", free_port()
        primary = self.url("postgres")
        self._run("pg_basebackup", "-d", primary, "-D", self._standby_data, "-c", "fast", "--no-sync")
        (self._folder / self._standby_data / "standby.signal").touch()
        self._standby = self._launch(self._standby_data, self._standby_port, f"--primary_conninfo={primary}")

    def wait_for_standbys(self, wanted):
        """Turns synchronous replication on or off."""
        names = "*" if wanted else ""
        self.ask(f"ALTER SYSTEM SET synchronous_standby_names = '{names}'")
        self.ask("SELECT pg_reload_conf()")
        wait_until(lambda: self.ask("SHOW synchronous_standby_names") == names)

    def cut_off_standby(self):
        """Lets the standby catch up, and stops it. It misses every later commit."""
        written = self.ask("SELECT pg_current_wal_flush_lsn()")
        wait_until(lambda: self.ask(f"SELECT pg_last_wal_replay_lsn() >= '{written}'", self._standby_port))
        _quit(self._standby)

    def fail_over(self, promote=True):
        """Ends the primary for good, and puts the standby at its address."""
        self.crash()
        _quit(self._standby)
        shutil.rmtree(self._folder / self._data)
        self._data = self._standby_data
        self.start()
        if promote:
            self.promote()

    def promote(self):
        assert self.ask("SELECT pg_promote()")

    def new_database(self):
        """Returns the URL of an empty database."""
        name = f"test{next(self._numbers)}"
        self.ask(f"CREATE DATABASE {name}")
        return self.url(name)

    def url(self, name, port=None):
        return f"postgresql://mst:{self.password}@127.0.0.1:{port or self._port}/{name}"

    def with_standby_first(self, url):
        """A URL that names both hosts."""
        return url.replace("@", f"@127.0.0.1:{self._standby_port},")

    def ask(self, statement, port=None):
        """Returns the first value of the result, if there is one."""
        import psycopg

        with psycopg.connect(self.url("postgres", port), autocommit=True) as connection:
            cursor = connection.execute(statement)
            return cursor.fetchone()[0] if cursor.description else None

    def _run(self, program, *arguments):
        command = [*self._as_owner, programs() / program, *arguments]
        subprocess.run(command, check=True, capture_output=True, cwd=self._folder)

    def _launch(self, data, port, *flags):
        import psycopg

        command = [programs() / "postgres", "-D", data, "-h", "127.0.0.1", "-p", str(port), "-k", "", *flags]
        with (self._folder / "log").open("ab") as log:
            process = subprocess.Popen([*self._as_owner, *command], stdout=log, stderr=log, cwd=self._folder)

        def answers():
            if process.poll() is not None:
                raise RuntimeError((self._folder / "log").read_text())
            with suppress(psycopg.OperationalError):
                return self.ask("SELECT true", port)
            return False

        wait_until(answers)
        return process


def _quit(process):
    process.send_signal(signal.SIGQUIT)
    process.wait(PATIENCE)


def _signal(processes, number):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.send_signal(number)
