"""Compiling happens once. Each test asks a new process, since this one has the search loaded."""

import os
import shutil
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import mstserver
from mstserver.search.compiler import cache

ROOT = Path(mstserver.__file__).parent.parent

FOLDER = "from mstserver.search.compiler import cache; print(cache._folder())"


def run(code, root=ROOT, **environment):
    command = [sys.executable, "-c", code]
    return subprocess.check_output(command, cwd=root, env=os.environ | environment, text=True, timeout=200)


def copy_sources(target):
    shutil.copytree(ROOT / "mstserver", target / "mstserver", ignore=shutil.ignore_patterns("__pycache__"))


def test_another_process_loads_the_search_without_compiling():
    """Once one process has compiled, the next is ready and does not even import the compiler."""
    code = "from mstserver import search; print(search.is_ready()); search.prepare()"
    assert run(f"import sys; {code}; print('numba' in sys.modules)").split() == ["True", "False"]


def test_asking_whether_it_is_ready_does_not_load_numba(tmp_path):
    """With an empty cache the answer is no, and costs no import of the compiler."""
    code = "import sys; from mstserver import search; print(search.is_ready(), 'numba' in sys.modules)"
    assert run(code, NUMBA_CACHE_DIR=str(tmp_path)).split() == ["False", "False"]


def test_a_changed_source_is_never_served_from_the_old_cache(tmp_path):
    """The folder's name covers every compiled file."""
    copy_sources(tmp_path)
    before = run(FOLDER, tmp_path)
    assert run(FOLDER, tmp_path) == before
    with open(tmp_path / "mstserver/search/insertion/gaps.py", "a") as source:
        source.write("\n")
    assert run(FOLDER, tmp_path) != before


def test_a_package_that_cannot_be_written_to_uses_the_users_cache(tmp_path):
    """The search is still compiled only once where the installation is read-only."""
    copy_sources(tmp_path)
    (tmp_path / "mstserver/search/__pycache__").touch()
    folder = run(FOLDER, tmp_path, NUMBA_CACHE_DIR="", XDG_CACHE_HOME=str(tmp_path / "user"))
    assert Path(folder.strip()).parent == tmp_path / "user/mstserver"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty cache, as seen by a process that has loaded nothing."""
    monkeypatch.setattr(cache, "_folder", lambda: tmp_path)
    monkeypatch.setattr(cache, "_loaded", threading.Event())
    return tmp_path


@pytest.mark.parametrize("damage", [lambda data: b"", lambda data: data[:-1], lambda data: data[:-1] + b"?"])
def test_damaged_code_is_compiled_again(folder, damage):
    cache._cached(lambda: b"first\nline")
    assert cache.is_ready()
    (folder / "code").write_bytes(damage((folder / "code").read_bytes()))
    assert not cache.is_ready()
    assert cache._cached(lambda: b"second") == b"second"
    assert cache._cached(lambda: b"third") == b"second"


def test_code_that_cannot_be_saved_is_still_loaded(folder):
    (folder / "code").mkdir()
    (folder / "lock").mkdir()
    loaded = []
    cache.load_once(lambda: b"code", loaded.append)
    assert (loaded, cache.is_ready()) == ([b"code"], True)


def test_of_those_who_find_the_cache_empty_one_compiles(folder, monkeypatch):
    """Each opens the lock for itself, so threads stand for processes here."""
    versions, all_found_it_empty, alone = iter([b"1", b"2", b"3"]), threading.Barrier(3), cache._alone

    def alone_after_the_others_looked(folder):
        all_found_it_empty.wait()
        return alone(folder)

    monkeypatch.setattr(cache, "_alone", alone_after_the_others_looked)
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(cache._cached, [versions.__next__] * 3)) == [b"1"] * 3


TINY = """
import math
from typing import NamedTuple
from mstserver.search.compiler import layout, loader, lowering, native

class State(NamedTuple):
    numbers: layout.Table[float]

@native.compiled
def entry(state: State, index: int) -> float:
    return {result}

state = State(layout.contiguous(float, [1.5, 2.5]))
directory = layout.directory(state)
try:
    call = loader.link(lowering.machine_code(entry), integers=1)
    for index in (1, 2):
        print(call(directory.ctypes.data, index))
except Exception as error:
    print(repr(error))
"""


def test_an_index_out_of_range_is_an_error_when_bounds_are_checked():
    printed = run(TINY.format(result="state.numbers[index]"), NUMBA_BOUNDSCHECK="1")
    assert printed.splitlines() == ["2.5", "IndexError('index is out of bounds')"]


def test_code_that_needs_numbas_runtime_is_refused():
    """It could not be linked in a process that takes it from the cache."""
    assert "and calls numba_gamma" in run(TINY.format(result="math.gamma(state.numbers[0])"))
