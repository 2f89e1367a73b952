"""Every field of every stored record comes back equal. The values are made from the fields' types."""

import functools
import inspect
import itertools
from collections.abc import Mapping
from dataclasses import dataclass, make_dataclass, replace
from datetime import UTC, date, datetime, timedelta
from enum import Enum, IntEnum
from types import NoneType
from typing import get_args, get_origin
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from google.protobuf import descriptor_pb2, descriptor_pool, text_format
from google.protobuf.message_factory import GetMessageClass
from numpy.typing import NDArray

from mst.v1 import mission_pb2
from mstserver.domain.errors import CannotPlan
from mstserver.domain.mission import Mission, Team, Window
from mstserver.domain.network import Edit, Network
from mstserver.domain.plan import Day
from mstserver.domain.state import PlanKey, State
from mstserver.stored import advance_state, changed_parts, codec, load_state
from mstserver.stored.v2 import mission_pb2 as stored_pb2
from mstserver.stored.v2 import network_pb2
from mstserver.wire.mission import read_mission
from tests.stored.plain import plain
from tests.support.desk import line, message, order, team


class Values:
    """Makes a value of any type: each one different, or if `bare` each one None, empty or zero."""

    def __init__(self, bare):
        self.bare, self.numbers = bare, itertools.count(2**40)

    def record(self, kind, **given):
        hints = codec.type_hints(kind)
        names = inspect.signature(kind).parameters.keys() - given.keys()
        return kind(**{name: self.of(hints[name]) for name in sorted(names)}, **given)

    def of(self, hint):
        origin, items, number = get_origin(hint), get_args(hint), 0 if self.bare else next(self.numbers)
        count = 0 if self.bare else 2
        if NoneType in items:
            return None if self.bare else self.of(items[0])
        if origin in (np.ndarray, NDArray):
            return np.arange(18.0).reshape(2, 3, 3) + number
        if origin in (Mapping, dict):
            values = [self.of(items[1]) for _ in range(count)]
            return {getattr(value, "id", None) or self.of(items[0]): value for value in values}
        if origin is tuple and ... not in items:
            return tuple(map(self.of, items))
        if origin:
            return (frozenset if origin is frozenset else tuple)(self.of(items[0]) for _ in range(count))
        if issubclass(hint, Enum):
            return list(hint)[0 if self.bare else -1]
        simple = {
            int: -number,
            float: number / 7,
            bool: not self.bare,
            str: f"ż/{number}\0" * bool(number),
            bytes: b"\xff" * count,
            datetime: datetime(2030, 1, 1, tzinfo=UTC) + timedelta(microseconds=number),
            date: date(2030, 1, 1) + timedelta(days=number % 1000),
            timedelta: timedelta(microseconds=number),
            ZoneInfo: ZoneInfo("Europe/Warsaw"),
        }
        return simple[hint] if hint in simple else self.record(hint)


@pytest.fixture(params=[False, True], ids=["full", "bare"])
def values(request):
    return Values(request.param)


def small_mission():
    described = {"network": line({"base": 0, "a": 5}), "teams": [team("t")], "orders": [order("a")]}
    return read_mission(message(mission_pb2.Mission, **described))


def through_bytes(value, descriptor, read_as=None):
    data = codec.encode(
        GetMessageClass(descriptor)(**codec.record_codec(type(value), descriptor).write(value))
    )
    descriptor, kind = read_as or (descriptor, type(value))
    return codec.record_codec(kind, descriptor).read(codec.decode(GetMessageClass(descriptor), data))


def test_every_field_of_a_mission_comes_back(values, monkeypatch):
    # Made-up edges join no locations, so this network only keeps its arguments.
    keep = functools.wraps(Network.__init__)(
        lambda self, **given: vars(self).update(given, edits=(), factor=1)
    )
    monkeypatch.setattr(Network, "__init__", keep)
    state = State(values.record(Mission), {})
    assert plain(load_state(changed_parts(None, state))) == plain(state)


def test_every_field_of_a_state_and_of_its_days_comes_back(values):
    mission = small_mission()
    days = {
        key: values.record(Day, mission=mission, network=mission.network.with_factor(1.5))
        for key in (PlanKey(1, base=True), PlanKey(12))
    }
    state, empty = values.record(State, mission=mission, days=days), State(mission, {})
    assert plain(load_state(changed_parts(None, state))) == plain(state)
    assert plain(advance_state(state, changed_parts(state, empty))) == plain(empty)


def test_every_field_of_an_edit_comes_back(values):
    edit = values.record(Edit)
    assert plain(through_bytes(edit, network_pb2.Edit.DESCRIPTOR)) == plain(edit)


def test_a_network_keeps_its_arguments_as_attributes():
    assert inspect.signature(Network).parameters.keys() <= vars(small_mission().network).keys()


@pytest.mark.parametrize(
    ("fields", "complaint"),
    [
        (
            [("open", int), ("close", int), ("soft", bool)],
            r"has \['soft'\]: add to message Window in schema/",
        ),
        ([("open", int)], r"has \['close'\], which Changed lacks"),
        ([("open", int), ("close", float)], "Window.close cannot hold <class 'float'>"),
        ([("open", int), ("close", int | None, 5)], "Window.close must default to None"),
    ],
)
def test_a_record_that_does_not_match_its_message_is_refused(fields, complaint):
    with pytest.raises(codec.SchemaMismatch, match=complaint):
        codec.record_codec(make_dataclass("Changed", fields), stored_pb2.Window.DESCRIPTOR)


def schema(*fields, more=""):
    """The message `Record` of a schema of its own. Each field is a name, a number and the rest as text."""
    listed = " ".join(f'field {{name: "{name}" number: {number} {rest}}}' for name, number, rest in fields)
    text = f'name: "t" syntax: "editions" edition: EDITION_2023 message_type {{name: "Record" {listed}}}'
    pool = descriptor_pool.DescriptorPool()
    pool.Add(text_format.Parse(text + more, descriptor_pb2.FileDescriptorProto()))
    return pool.FindMessageTypeByName("Record")


@dataclass
class Later:
    since: int
    until: int
    share: float = 0.5


LATER = schema(
    ("since", 1, "type: TYPE_INT64"), ("until", 2, "type: TYPE_INT64"), ("share", 3, "type: TYPE_DOUBLE")
)


def test_old_data_outlives_new_names_and_takes_the_default_of_a_new_field():
    assert through_bytes(Window(3, 0), stored_pb2.Window.DESCRIPTOR, (LATER, Later)) == Later(3, 0, 0.5)


def test_a_field_from_a_later_version_is_refused():
    with pytest.raises(CannotPlan, match="newer mstserver: its Window has fields"):
        through_bytes(Later(3, 4), LATER, (stored_pb2.Window.DESCRIPTOR, Window))


def test_a_member_of_an_enum_is_stored_by_its_name_in_the_schema():
    colours = """enum_type {name: "Colour" value {name: "COLOUR_RED" number: 0}
                                           value {name: "COLOUR_TAN" number: 1}}"""
    descriptor = schema(("colour", 1, 'type: TYPE_ENUM type_name: "Colour"'), more=colours)

    def record(**members):
        colour = IntEnum("Colour", members)
        return colour, make_dataclass("Record", [("colour", colour)])

    (old, old_record), (new, new_record) = record(RED=0, TAN=1), record(TAN=5, RED=6)
    assert through_bytes(old_record(old.TAN), descriptor, (descriptor, new_record)).colour is new.TAN
    with pytest.raises(CannotPlan, match="knows no Colour 1"):
        through_bytes(old_record(old.TAN), descriptor, (descriptor, record(RED=0)[1]))
    with pytest.raises(codec.SchemaMismatch, match="add COLOUR_BLUE"):
        codec.record_codec(record(BLUE=0)[1], descriptor)


def test_nested_collections_come_back(values):
    """No record of the domain need have these shapes yet for the codec to promise them."""
    inner = """message_type {name: "Row" field {name: "n" number: 1 label: LABEL_REPEATED type: TYPE_INT64}}
        message_type {name: "Pair" field {name: "key" number: 1 type: TYPE_STRING}
                                   field {name: "value" number: 2 type: TYPE_DOUBLE}}"""
    row, pair = (f'type: TYPE_MESSAGE type_name: "{name}"' for name in ("Row", "Pair"))
    fields = {
        "rows": (tuple[tuple[int, ...], ...], f"label: LABEL_REPEATED {row}"),
        "maybe": (tuple[int, ...] | None, row),
        "pair": (tuple[str, float | None], pair),
        "ordered": (Mapping[str, float], f"label: LABEL_REPEATED {pair}"),
        "days": (frozenset[date], "label: LABEL_REPEATED type: TYPE_STRING"),
    }
    descriptor = schema(
        *((name, n, text) for n, (name, (_, text)) in enumerate(fields.items(), 1)), more=inner
    )
    value = values.record(make_dataclass("Record", [(name, hint) for name, (hint, _) in fields.items()]))
    for each in (value, replace(value, maybe=())):
        assert through_bytes(each, descriptor) == each


def test_a_missions_teams_keep_their_order():
    mission = replace(small_mission(), teams={name: Team(name) for name in "zam"})
    assert list(load_state(changed_parts(None, State(mission, {}))).mission.teams) == list("zam")
