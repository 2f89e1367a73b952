"""The released `mst` command: its flags, variables, exit statuses and the keys of its JSON."""

import pytest

import mst
from mstserver.cli import main
from mstserver.service import Settings
from tests.compatibility import surface
from tests.compatibility.released import RELEASED


class Caught(BaseException):
    """Stops a command once it has read its settings."""


def test_every_released_flag_is_still_taken():
    """No choice has gone, and nothing new is required."""
    current = surface.command_line()
    for command, old in RELEASED["commands"].items():
        new = current[command]
        assert [name for name in old if name not in new] == [], command
        for name, argument in new.items():
            was = old.get(name, argument | {"required": False})
            assert argument["takes_a_value"] == was["takes_a_value"], (command, name)
            assert was["required"] or not argument["required"], (command, name)
            assert not argument["choices"] or {*argument["choices"]} >= {*(was["choices"] or [None])}, (
                command,
                name,
            )


def test_released_commands_keep_their_exit_statuses_and_keys(examples):
    """The commands read the released examples. A key keeps its path and its type, and a column its place."""
    current = surface.answers(examples, RELEASED["answers"])
    for command, old in RELEASED["answers"].items():
        assert current[command]["status"] == old["status"], command
        assert set(old["keys"]) - set(current[command]["keys"]) == set(), command


def test_the_server_reads_every_released_variable(monkeypatch):
    """Each reaches the setting of its name, which is also a keyword of `running_server`."""

    def catch(settings):
        raise Caught(settings)

    samples = {"str": ("text", "text"), "int": ("7", 7), "float": ("7.5", 7.5), "bool": ("yes", True)}
    expected = {}
    for variable, kind in RELEASED["variables"].items():
        name = variable.removeprefix("MST_").lower()
        text, expected[name] = ("no", False) if getattr(Settings, name) is True else samples[kind]
        monkeypatch.setenv(variable, text)
    monkeypatch.setattr(Settings, "__post_init__", catch)
    with pytest.raises(Caught) as caught:
        main(["serve"])
    assert {name: getattr(caught.value.args[0], name) for name in expected} == expected


def test_remote_commands_read_every_released_variable(monkeypatch, tmp_path):
    """MST_TOKEN wins over MST_TOKEN_FILE, and MST_TLS=off over the PEM files."""

    def catch(address, *, token, tls, timeout, **_):
        raise Caught(address, token, tls, timeout)

    def connection(**variables):
        for name, value in variables.items():
            monkeypatch.setenv(f"MST_{name}", str(value))
        with pytest.raises(Caught) as caught:
            main(["list"])
        return caught.value.args

    monkeypatch.setattr(mst, "Client", catch)
    (file := tmp_path / "token").write_text("filed")
    first = connection(
        SERVER="127.0.0.1:1", TOKEN="", TOKEN_FILE=file, TLS="", CA="a", CERT="c", KEY="k", TIMEOUT=7
    )
    assert first == ("127.0.0.1:1", "filed", mst.Tls(ca="a", cert="c", key="k"), 7)
    assert connection(TOKEN="given", TLS="off")[1:3] == ("given", False)
