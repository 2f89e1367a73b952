"""The log: one JSON object a line, so that no caller's text can forge an entry."""

import json
import logging
from datetime import UTC, datetime

_logger = logging.getLogger("mstserver.service")


def log(level: int, event: str, **fields: object) -> None:
    """Fields that are empty are left out."""
    if _logger.isEnabledFor(level):
        given = {name: value for name, value in fields.items() if value not in (None, "")}
        _logger.log(level, "%s %r", event, given, extra={"event": event, "fields": given})


def log_to_stderr(level: str) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_JsonLines())
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.captureWarnings(True)
    _logger.setLevel(level.upper())


class _JsonLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "event": getattr(record, "event", None) or record.getMessage(),
            **getattr(record, "fields", {}),
        }
        if record.exc_info:
            entry["traceback"] = self.formatException(record.exc_info)
        return json.dumps(entry, default=str)
