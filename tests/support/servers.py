"""Real `mst serve` processes on free loopback ports.

with Server(tmp_path, max_orders=50) as server:
    server.stub.ListMissions(...)   # or connect to server.address
    server.kill()
    server.start()                  # the same port and database
"""

import json
import os
import random
import select
import signal
import socket
import subprocess
import sys
import time
import urllib.request
from contextlib import suppress
from pathlib import Path

import grpc
import psutil
from grpc_health.v1 import health_pb2, health_pb2_grpc
from prometheus_client.parser import text_string_to_metric_families

from mst.v1.service_pb2_grpc import PlanningServiceStub

MST = [sys.executable, "-c", "import sys; from mstserver.cli import main; sys.exit(main())"]
PATIENCE = 120
CHANNEL_OPTIONS = (
    ("grpc.max_receive_message_length", -1),
    ("grpc.enable_http_proxy", 0),
    ("grpc.use_local_subchannel_pool", 1),
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 200),
)


def wait_until(condition, seconds=PATIENCE):
    """Returns the condition's first true value."""
    give_up = time.monotonic() + seconds
    while not (value := condition()):
        if time.monotonic() > give_up:
            raise TimeoutError(f"Still not true after {seconds} s")
        time.sleep(0.02)
    return value


def free_port():
    """A port below those that the system hands out, so that nothing takes it while its server restarts."""
    while True:
        with socket.socket() as probe, suppress(OSError):
            probe.bind(("127.0.0.1", random.SystemRandom().randrange(15_000, 32_000)))
            return probe.getsockname()[1]


def is_running(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


class Server:
    """Keywords are settings, such as `max_orders=50`. The log and the default database are in `folder`."""

    def __init__(self, folder, environment=None, **settings):
        self.folder = Path(folder)
        self.folder.mkdir(parents=True, exist_ok=True)
        self.environment = environment or {}
        self.settings = {
            "listen": f"127.0.0.1:{free_port()}",
            "db": f"sqlite:///{self.folder / 'plans.db'}",
            "metrics_listen": "127.0.0.1:0",
            "workers": 2,
            "precompile": False,
            "drain_seconds": 5,
        } | settings
        self.log_path = self.folder / "server.log"
        self.process = self.address = self.url = self.channel = self.stub = None

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop()
        self.channel.close()

    def start(self):
        """Starts or restarts the server, and returns once it serves."""
        inherited = {name: value for name, value in os.environ.items() if not name.startswith("MST_")}
        with self.log_path.open("ab") as log:
            self.process = subprocess.Popen(
                [*MST, "serve", *self._flags()],
                stdout=subprocess.PIPE,
                stderr=log,
                env=inherited | self.environment,
                text=True,
            )
        with self.process.stdout as output:
            line = output.readline() if select.select([output], [], [], PATIENCE)[0] else ""
            if line and self.settings.get("http"):
                self.url = output.readline().split()[-1]
        if not line.startswith("Listening on "):
            self.kill()
            raise RuntimeError(f"The server did not start:\n{self.log_path.read_text()[-4000:]}")
        self.address = line.split()[-1]
        if self.channel:
            self.channel.close()
        self.channel = grpc.insecure_channel(self.address, CHANNEL_OPTIONS)
        self.stub = PlanningServiceStub(self.channel)
        return self

    def stop(self):
        """Sends SIGTERM, and returns the exit status."""
        self.process.send_signal(signal.SIGTERM)
        try:
            return self.process.wait(PATIENCE)
        finally:
            self.kill()

    def kill(self):
        self.process.kill()
        self.process.wait()

    def workers(self):
        """The worker processes, whether ready or starting."""
        found = []
        for child in psutil.Process(self.process.pid).children():
            with suppress(psutil.NoSuchProcess):
                if "mstserver.service.workers.main" in child.cmdline():
                    found.append(child)
        return found

    def wait_for_workers(self):
        """Returns once every worker is ready and idle."""
        wait_until(lambda: self.metric("mst_workers", state="idle") == self.settings["workers"])

    def is_serving(self):
        answer = health_pb2_grpc.HealthStub(self.channel).Check(health_pb2.HealthCheckRequest())
        return answer.status == answer.SERVING

    def log(self, event=None):
        """The entries of the log, across restarts."""
        lines = self.log_path.read_text().split("\n")[:-1]
        entries = [json.loads(line) for line in lines if line.startswith('{"time"')]
        return [entry for entry in entries if event in (None, entry["event"])]

    def metric(self, name, **labels):
        """The sum of a metric's samples that have these labels."""
        address = wait_until(lambda: self.log("serving"))[-1]["metrics"]
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(f"http://{address}/metrics", timeout=PATIENCE) as page:
            families = text_string_to_metric_families(page.read().decode())
        samples = [sample for family in families for sample in family.samples if sample.name == name]
        return sum(sample.value for sample in samples if labels.items() <= sample.labels.items())

    def _flags(self):
        for name, value in self.settings.items():
            flag = name.replace("_", "-")
            if isinstance(value, bool):
                yield f"--{flag}" if value else f"--no-{flag}"
            elif isinstance(value, list):
                yield from (f"--{flag}={each}" for each in value)
            elif value is not None:
                yield f"--{flag}={value}"
