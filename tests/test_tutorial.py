"""Does what docs/tutorial.md says, and holds each command to the output that the page shows."""

import re
import shlex
import urllib.request
from datetime import date
from itertools import count
from pathlib import Path

from tests.cli.conftest import run
from tests.support.servers import Server

__all__ = ["run"]

ROOT = Path(__file__).parent.parent
PAGE = (ROOT / "docs" / "tutorial.md").read_text("utf-8")
PAGE_YEAR = 2032


def files(page):
    """The blocks that follow a file's name, by that name."""
    return dict(re.findall(r"`([\w.]+)`:\n\n```(?:csv|yaml)\n(.*?)```", page, re.DOTALL))


def commands(page):
    """Each command of the page, with what it prints."""
    for block in re.findall(r"```console\n(.*?)```", page, re.DOTALL):
        for step in re.split(r"^\$ ", block, flags=re.MULTILINE)[1:]:
            command, _, output = step.partition("\n")
            yield command, output


def year_to_come():
    """The page's week must lie ahead. Every year in which 1 March is a Monday prints the same days."""
    years = count(max(PAGE_YEAR, date.today().year + 2))
    return next(year for year in years if date(year, 3, 1).weekday() == 0)


def typed(run, command):
    """Runs `mst …` or `echo … | mst …` in this process, which spares a start of Python for each."""
    words, stdin = shlex.split(command), ""
    if words[0] == "echo":
        _, stdin, pipe, *words = words
        assert pipe == "|"
    assert words[0] == "mst"
    result = run(*words[1:], stdin=stdin)
    assert result.status == (2 if "wrote a draft" in result.err else 0), result.err
    return result.err + result.out


def test_the_page_shows_the_example_sheets():
    """A reader may paste them or copy them."""
    sheets = {path.name: path.read_text("utf-8") for path in (ROOT / "examples" / "tutorial").iterdir()}
    assert len(sheets) == 2 and sheets.items() <= files(PAGE).items()


def test_every_command_prints_what_the_page_shows(run, tmp_path, monkeypatch):
    """The server is a real one, on free ports in place of the page's."""
    page = PAGE.replace(str(PAGE_YEAR), str(year_to_come()))
    for name, text in files(page).items():
        (tmp_path / name).write_text(text, "utf-8")
    with Server(tmp_path / "server", http="127.0.0.1:0") as server:
        monkeypatch.setenv("MST_SERVER", server.address)
        for command, shown in commands(page):
            if command != "mst serve --http 127.0.0.1:8080":
                assert typed(run, command) == shown, command
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(server.url, timeout=30) as board:
            assert board.headers.get_content_type() == "text/html"

    sheet = (tmp_path / "wednesday.html").read_text("utf-8")
    assert "Ms Lee" in sheet and "9 Long Drive" in sheet and "Mrs Patel" not in sheet
    assert (tmp_path / "ben.ics").read_text("utf-8").count("BEGIN:VEVENT") == 6
