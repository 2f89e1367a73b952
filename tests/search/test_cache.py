"""Compiling happens once. Each test asks a new process, since this one has the search loaded."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import mstserver

ROOT = Path(mstserver.__file__).parent.parent

FOLDER = "from mstserver.search.compiler import cache; print(cache._folder())"


def run(code, root=ROOT, **environment):
    command = [sys.executable, "-c", code]
    return subprocess.check_output(command, cwd=root, env=os.environ | environment, text=True, timeout=200)


def copy_sources(target):
    shutil.copytree(ROOT / "mstserver", target / "mstserver", ignore=shutil.ignore_patterns("__pycache__"))


def test_another_process_loads_the_search_without_compiling():
    """Once one process has compiled, the next is ready and takes the code from the cache."""
    code = """
from mstserver import search
print(search.is_ready())
search.prepare()
from mstserver.search import kernel
print({(len(kernel.entry.stats.cache_hits), len(kernel.entry.stats.cache_misses))})
"""
    assert run(code).splitlines() == ["True", "{(1, 0)}"]


def test_asking_whether_it_is_ready_does_not_load_numba(tmp_path):
    """With an empty cache the answer is no, and costs no import of the compiler."""
    code = "import sys; from mstserver import search; print(search.is_ready(), 'numba' in sys.modules)"
    assert run(code, NUMBA_CACHE_DIR=str(tmp_path)).split() == ["False", "False"]


def test_a_changed_source_is_never_served_from_the_old_cache(tmp_path):
    """Numba watches only the entries' own file, so the folder's name covers all the others."""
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
