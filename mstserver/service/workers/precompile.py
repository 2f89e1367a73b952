"""A process that compiles the search with whatever processor time nobody else wants."""

import os
from contextlib import suppress
from pathlib import Path

from mstserver.service.workers import lifeline


def main() -> None:
    lifeline.hold()
    os.nice(19)
    # Linux may share time between sessions first, and the server gives this process one of its own.
    if os.getsid(0) == os.getpid():
        with suppress(OSError):
            Path("/proc/self/autogroup").write_text("19")
    from mstserver.operations import compile_search

    compile_search()


if __name__ == "__main__":
    main()
