import codecs
from datetime import UTC, datetime
from types import MappingProxyType

import numpy as np
import pytest
from google.protobuf import json_format

import mstserver
from mst.v1.disturbance_pb2 import Disturbance
from mst.v1.mission_pb2 import TIME_UNIT_MINUTE, Mission, Order
from mst.v1.plan_pb2 import Plan
from mstserver.formats import read_instance, read_message, write_solution
from mstserver.formats.messages import to_message
from tests.formats.helpers import EXAMPLES, ROOT, answer, example, refusal, saved


def test_the_example_has_the_schedule_of_the_concepts_page(tmp_path):
    """YAML with bare numbers and lists is read, and the written plan is read back."""
    plan = read_message(saved(tmp_path, "plan.json", answer(EXAMPLES / "mission.yaml")), Plan)
    boiler, pump = plan.routes[0].visits
    assert (boiler.arrival.points, boiler.finish.points) == ([43, 45, 45, 50], [70, 70, 70, 80])
    assert (pump.finish.points, plan.cost.total) == ([127, 127, 127, 137], 10 + 12 + 20 + 2 * 20)


def test_proto3_json_is_read_as_protobuf_reads_it(tmp_path):
    """Also as the body of a request."""
    text = (ROOT / "mstserver" / "demo" / "paper.json").read_text("utf-8")
    expected = json_format.Parse(text, Mission())
    assert read_instance(saved(tmp_path, "a.json", text)).mission == expected
    assert read_instance(saved(tmp_path, "b.json", f'{{"mission": {text}}}')).mission == expected


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_any_editors_saving_gives_the_same_mission(tmp_path, encoding, line_end):
    """Marks, UTF-16 without one, and a code page that can be told."""
    text = example("mission.yaml").replace("mill", "Mühle")
    written = saved(tmp_path, "a.yaml", text.replace("\n", line_end).encode(encoding))
    assert read_instance(written).mission == read_instance(saved(tmp_path, "b.yaml", text)).mission


def test_yaml_scalars_take_their_type_from_the_schema(tmp_path):
    """`no` and `010` stay ids, 010 is ten, and merge keys, short enums and timestamps work."""
    text = """
    anchor: {start: 2027-03-01 00:00:00Z, unit: minute}
    keep_teams: yes
    teams:
      - &van {id: no, maxVisits: 010}
      - {<<: *van, id: 010}
    """
    mission = read_message(saved(tmp_path, "m.yaml", text), Mission)
    assert [(team.id, team.max_visits) for team in mission.teams] == [("no", 10), ("010", 10)]
    assert mission.keep_teams and mission.anchor.unit == TIME_UNIT_MINUTE
    assert mission.anchor.start.ToDatetime() == datetime(2027, 3, 1)


def test_a_script_may_give_its_own_kinds_of_value():
    """Mappings, tuples, numpy values, OFNs and datetimes mean what they do in a file."""
    given = {
        "anchor": {"start": datetime(2027, 3, 1, tzinfo=UTC)},
        "network": {"matrix": {"samples": [{"times": np.array([0, 1.5])}]}, "spread": (1, 2)},
        "orders": (MappingProxyType({"service": mstserver.OFN([1, 2, 4]), "priority": np.int64(3)}),),
    }
    plain = {
        "anchor": {"start": "2027-03-01T00:00:00Z"},
        "network": {"matrix": {"samples": [{"times": [0, 1.5]}]}, "spread": {"points": [1, 2]}},
        "orders": [{"service": {"points": [1, 2, 2, 4]}, "priority": 3}],
    }
    assert to_message(given, Mission, "mission") == json_format.ParseDict(plain, Mission())
    faults = refusal(to_message, {7: 1, "teams": {"a"}, "period": True}, Mission, "mission").splitlines()
    assert [fault.partition(":")[0] for fault in faults] == ["7", "teams", "period"]


def test_a_disturbance_has_the_same_short_forms(tmp_path):
    """A field mask may use the schema's own spelling, and a oneof takes one member."""
    text = "changes: [{change_order: {order: {id: a, service: 5}, update_mask: 'service, min_teams'}}]\n"
    change = read_message(saved(tmp_path, "d.yaml", text), Disturbance).changes[0].change_order
    assert (change.order.service.points, change.update_mask.paths) == ([5], ["service", "min_teams"])
    both = saved(tmp_path, "e.yaml", "{at: 5, at_time: '2027-03-01T00:00:00Z'}")
    assert refusal(read_message, both, Disturbance) == "at_time: cannot be given together with at"


BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40))
BAD_FILES = [
    (
        "m.yaml",
        "orders: [{windws: []}]",
        "orders[0].windws: is not a field of Order; did you mean 'windows'?",
    ),
    ("m.yaml", "period: 9:00", "period: should be a number, not '9:00'; a time is a number"),
    ("m.yaml", "period: 1\nperiod: 2", "period: is given twice"),
    ("m.json", '{"orders": [], "orders": []}', "orders: is given twice"),
    ("m.json", '{"keepTeams": true, "keep_teams": false}', "cannot be given together with keepTeams"),
    ("m.json", '{"period": NaN}', "period: should be a number, not NaN"),
    ("m.yaml", "orders: [{priority: 1.5}]", "orders[0].priority: should be a whole number"),
    ("m.yaml", "orders: [{priority: 1e12}]", "orders[0].priority: '1e12' is too large"),
    ("m.yaml", "orders: [{service: [1, x]}]", "orders[0].service.points[1]: should be a number"),
    ("m.yaml", "teams: [{qualifications: gas}]", "teams[0].qualifications: should be a list"),
    ("m.yaml", "anchor: {unit: minutes}", "did you mean 'minute'?"),
    ("m.yaml", "anchor: {start: 2027-03-01}", "anchor.start: should be a timestamp with its offset"),
    ("m.json", '{"id": "\\ud800"}', "id: holds half of a surrogate pair"),
    ("m.json", '{"mission": {}, "options": {}}', "options: is not a known field"),
    ("m.json", '{\n"id": "a",\n}', "is not valid JSON"),
    ("m.json", '// north\n{"id": "a"}', "line 1, column 1: is not valid JSON"),
    ("m.yaml", "teams:\n\t- id: a", "indent with spaces, not tabs"),
    ("m.yaml", "id:\xa0a\nperiod: 5", "there is a no-break space"),
    ("m.yaml", "id: a\n---\nid: b", "holds 2 YAML documents"),
    ("m.yaml", "[" * 100, "is nested too deeply"),
    ("m.yaml", BOMB, "aliases expand to over"),
    ("m.yaml", "id: Noë".encode("cp1252"), "line 1: is not UTF-8, and its code page is unclear"),
    ("m.yaml", "id: żółć\n# ".encode() + b"\xe9", "line 2: has a character that is not UTF-8"),
    ("m.yaml", codecs.BOM_UTF16_LE + b"i\0d", "begins as UTF-16"),
    ("m.yaml", " \n", "is empty"),
    ("m.yaml", b"\x89PNG\r\n\x1a\n\0\0\0\r", "is not a text file"),
    ("m.txt", "a shopping list", "is not a mission in JSON or YAML"),
    ("m.csv", "order,service", "`mst import`"),
]


@pytest.mark.parametrize(("name", "content", "words"), BAD_FILES, ids=[words for *_, words in BAD_FILES])
def test_a_bad_file_is_told_where_and_why(tmp_path, name, content, words):
    """Nothing is guessed or passed over."""
    assert words in refusal(read_instance, saved(tmp_path, name, content))


def test_a_missing_file_and_a_foreign_answer_format_are_bad_input(tmp_path):
    """Neither is a crash."""
    assert "cannot be read" in refusal(read_instance, tmp_path / "none.json")
    instance = read_instance(EXAMPLES / "vroom.json")
    assert "as vroom or plan, not vrplib" in refusal(write_solution, instance, Plan(), "vrplib")


def test_the_manuals_mission_is_planned(tmp_path):
    """Its one order costs the way there and back."""
    page = (ROOT / "docs" / "files.md").read_text("utf-8")
    text = page.partition("```yaml\n")[2].partition("```")[0]
    assert mstserver.solve(saved(tmp_path, "m.yaml", text), engine="exact", threads=1).cost.total == 20


@pytest.mark.parametrize("name", ["order", "order.txt", "order.json", "order.yaml"])
def test_yaml_in_braces_is_yaml_under_any_name(tmp_path, name):
    order = read_message(saved(tmp_path, name, "{id: NEW, location: a}"), Order)
    assert (order.id, order.location) == ("NEW", "a")


def test_a_slip_in_another_programs_json_is_not_mistaken_for_yaml(tmp_path):
    text = '{"vehicles": [{"id": 1, "start_index": 0},], "jobs": []}'
    assert "line 1, column 4" in refusal(read_instance, saved(tmp_path, "problem", text))
