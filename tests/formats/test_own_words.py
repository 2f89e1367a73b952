"""Every error about another program's file names a place in that file, and none of the mission's fields."""

import copy
import re

import pytest

import mstserver
from mstserver.formats import read_instance
from tests.formats.helpers import CASES, example, refusal, saved

OUR_WORDS = re.compile(r"mission|\bteams?\b|\borders?\b|network|resolution|ticks|edges|shift")
HUGE = 10**14


def numbers_in(value, path=()):
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from numbers_in(item, (*path, key))
    elif isinstance(value, int | float):
        yield path


def changed(document, path, value):
    result = inner = copy.deepcopy(document)
    for key in path[:-1]:
        inner = inner[key]
    inner[path[-1]] = value
    return result


def fault_of(path):
    try:
        read_instance(path)
    except mstserver.InvalidInput as error:
        return error.faults[0]
    return None


@pytest.mark.parametrize("name", ["vroom.json", "homecare.json"])
def test_a_huge_number_anywhere_in_json_is_named_by_its_own_path(tmp_path, name):
    document, refused = example(name), 0
    for path in numbers_in(document):
        if fault := fault_of(saved(tmp_path, name, changed(document, path, HUGE))):
            written = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in path)[1:]
            assert written.startswith(fault.field), fault
            assert not OUR_WORDS.search(str(fault))
            refused += 1
    assert refused > 20


@pytest.mark.parametrize("text", [example("depots.vrp"), (CASES / "solomon.txt").read_text()])
def test_a_huge_number_anywhere_in_text_is_named_in_the_files_terms(tmp_path, text):
    refused = 0
    for number in re.finditer(r"(?<=\s)\d+\b", text):
        path = saved(tmp_path, "p.txt", f"{text[: number.start()]}{HUGE}{text[number.end() :]}")
        if fault := fault_of(path):
            assert fault.field.startswith(str(path))
            assert not OUR_WORDS.search(str(fault).replace(str(path), ""))
            refused += 1
    assert refused > 15


def test_a_break_is_named_where_the_file_lists_it(tmp_path):
    """Also after the breaks have been sorted."""
    assert refusal(read_instance, CASES / "vroom-break-before-shift.json").startswith(
        "vehicles[0].breaks[0].time_windows: no window holds this break after the vehicle's time_window opens"
    )
    text = (CASES / "vroom-breaks-unsorted.json").read_text().replace("[0, 30000]", "[12000, 30000]")
    assert refusal(read_instance, saved(tmp_path, "p.json", text)).startswith("vehicles[0].breaks[1].")


def test_a_client_that_cannot_be_served_has_the_files_number(tmp_path):
    """A VRPLIB file counts nodes from 1, and its solution from 0."""
    path = saved(tmp_path, "p.vrp", example("depots.vrp").replace("3 100 110", "3 0 1"))
    with pytest.raises(mstserver.CannotPlan, match=r"^node 3 cannot be served"):
        mstserver.solve(path, engine="exact", threads=1)
