"""Runs the real OSRM and Valhalla on loopback, as an operator would."""

import json
import shutil
import socket
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

from tests.support.outside import lacking
from tests.support.servers import free_port, wait_until


def program(name):
    path = shutil.which(name)
    if path is None:
        lacking(f"{name} is not installed; .ci/install-routers installs it")
    return Path(path).resolve()


def prepare_osrm(map_file, folder, *flags):
    extract, base = program("osrm-extract"), folder / "map.osrm"
    profile = extract.parents[1] / "share" / "profiles" / "car.lua"
    _run(extract, map_file, "--profile", profile, "--output", base, *flags)
    _run(program("osrm-contract"), base)
    return base


def osrm(base, *flags):
    port = free_port()
    return _serving(port, program("osrm-routed"), base, "--ip", "127.0.0.1", "--port", port, *flags)


@contextmanager
def valhalla(map_file, most_pairs=2500):
    # Its parts talk over sockets in this folder, whose paths must be short.
    with tempfile.TemporaryDirectory(prefix="valhalla") as folder:
        port, settings = free_port(), Path(folder, "valhalla.json")
        text = _run(program("valhalla_build_config"))
        config = json.loads(text.replace("/data/valhalla", folder).replace("ipc:///tmp", f"ipc://{folder}"))
        config["httpd"]["service"].update(listen=f"tcp://127.0.0.1:{port}", drain_seconds=0)
        config["mjolnir"].update(id_table_size=1000, concurrency=1)
        config["service_limits"]["auto"]["max_matrix_location_pairs"] = most_pairs
        settings.write_text(json.dumps(config))
        _run(program("valhalla_build_tiles"), "--config", settings, map_file)
        with _serving(port, program("valhalla_service"), settings, 1) as url:
            yield url


def _run(*command):
    return subprocess.run(list(map(str, command)), check=True, capture_output=True, text=True).stdout


@contextmanager
def _serving(port, *command):
    process = subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    try:
        wait_until(lambda: process.poll() is not None or _listens(port))
        assert process.poll() is None, f"{command[0]} ended at once"
        yield f"http://127.0.0.1:{port}"
    finally:
        process.kill()
        process.wait()


def _listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
