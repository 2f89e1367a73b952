"""Debian's nginx as a gRPC proxy on loopback."""

import shutil
import socket
import subprocess
from contextlib import contextmanager

from tests.support.outside import lacking
from tests.support.servers import free_port, wait_until

PROGRAM = shutil.which("nginx") or shutil.which("/usr/sbin/nginx")


@contextmanager
def behind_nginx(server, idle="1h"):
    """Yields the address of a proxy for a `Server`. It cuts a stream that has been silent for `idle`."""
    if PROGRAM is None:
        lacking("nginx is not installed; .ci/install-nginx installs it")
    port = free_port()
    (folder := server.folder / f"nginx-{port}").mkdir()
    scratch = "".join(
        f"{kind}_temp_path .; " for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    )
    (folder / "nginx.conf").write_text(f"""
        daemon off; master_process off; pid nginx.pid; events {{}}
        http {{
            access_log off; {scratch}
            server {{
                listen 127.0.0.1:{port} http2;
                location / {{ grpc_pass {server.address}; grpc_read_timeout {idle}; client_max_body_size 0; }}
            }}
        }}
    """)

    def listens():
        assert process.poll() is None, (folder / "error.log").read_text()
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    with subprocess.Popen([PROGRAM, "-p", folder, "-c", "nginx.conf", "-e", "error.log"]) as process:
        try:
            wait_until(listens)
            yield f"127.0.0.1:{port}"
        finally:
            process.kill()
