"""Where a command's document goes."""

import contextlib
import os
import sys
from collections.abc import Mapping
from pathlib import Path

from mstserver.domain.errors import InvalidInput, invalid


class Output:
    """A file, or standard output for `-` or None. A bad path is refused at once, before any work is done."""

    def __init__(self, path: str | None, *inputs: str | None) -> None:
        self.path = None if path is None or path == "-" else Path(path)
        if self.path is None:
            return
        try:
            _probe(self.path)
        except OSError as error:
            raise self._unwritable(error) from None
        for source in filter(None, inputs):
            with contextlib.suppress(OSError):
                if self.path.is_file() and self.path.samefile(source):
                    raise invalid(str(self.path), "is also an input, and would be lost; choose another name")

    def format(self, chosen: str | None, by_suffix: Mapping[str, str], default: str) -> str:
        """The format that was chosen, or else the one that the file's suffix stands for."""
        suffix = self.path.suffix.lower() if self.path else ""
        if not chosen and suffix and suffix not in by_suffix:
            raise invalid(str(self.path), f"should end in {' or '.join(by_suffix)}, unless you give --format")
        return chosen or by_suffix.get(suffix, default)

    def write(self, content: str | bytes) -> None:
        """Text is written as UTF-8, whatever the terminal's encoding."""
        data = content.encode() if isinstance(content, str) else content
        if self.path is None:
            sys.stdout.flush()
            sys.stdout.buffer.write(data)
            sys.stdout.flush()
            return
        try:
            self.path.write_bytes(data)
        except OSError as error:
            raise self._unwritable(error) from None

    def _unwritable(self, error: OSError) -> InvalidInput:
        return invalid(str(self.path), f"cannot be written: {error.strerror}")


def _probe(path: Path) -> None:
    """Checks that the path can be written. A pipe is not opened: closing it would end its reader's input."""
    if not path.exists():
        target = Path(os.path.realpath(path))
        target.touch(exist_ok=False)
        target.unlink()
    elif not path.is_fifo():
        path.open("ab").close()
