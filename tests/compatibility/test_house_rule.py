"""House rules that were written against the release, installed as a user would install them."""

from typing import ClassVar

import pytest

from mstserver import rules
from mstserver.modelling import InvalidInput, adopt, model_mission, model_replan

MISSION = {
    "network": {"locations": [{"id": "base", "x": 0, "y": 0}, {"id": "site", "x": 10, "y": 0}], "speed": 1},
    "teams": [{"id": name, "start": "base", "end": "base"} for name in ("ana", "ben", "cy")],
    "orders": [
        {"id": "early", "location": "site", "service": 20, "windows": [{"close": 40}]},
        {
            "id": "late",
            "location": "site",
            "allowed_teams": ["ben"],
            "windows": [{"open": 200, "close": 300}],
        },
    ],
}


class Reader:
    """Reads every attribute that docs/house-rules.md listed, and keeps one order from ana."""

    seen: ClassVar[dict] = {}

    def __init__(self, parameters, mission):
        assert isinstance(mission, rules.Mission)
        self.barred = parameters["barred"]

    def constrain(self, m, day, past):
        assert isinstance(day, rules.Day) and isinstance(past, rules.Past)
        orders, teams = list(m.problem.order_ids), list(m.problem.team_ids)
        self.seen["past"] = {order: list(crew.keys()) for order, crew in past.visits.items()}
        self.seen["terms"] = sorted(day.orders.keys()), sorted(day.teams.keys()), sorted(day.out)
        self.seen["may serve"] = {order: {teams[k] for k in m.serves[i]} for i, order in enumerate(orders)}
        flag, total = m.boolean("reader_flag"), m.integer("reader_total", 0, len(orders))
        yield total == sum(m.served[i] for i in range(len(orders)))
        yield flag == m.works[teams.index("ben")]
        if self.barred in orders:
            yield ~m.serves[orders.index(self.barred)][teams.index("ana")]

    def check(self, day):
        self.seen["crews"] = {order: list(crew) for order, crew in day.crews.items()}
        self.seen["routes"] = {team: list(day.route(team).orders) for team in day.teams}
        if self.barred in day.route("ana").orders:
            yield rules.Violation("reader", "ana is barred", (self.barred,), ("ana",))


@pytest.fixture
def installed(examples, tmp_path, monkeypatch):
    (info := tmp_path / "house-1.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: house\nVersion: 1\n")
    points = f"released_reader = {__name__}:Reader\nreleased_most_teams = most_teams:MostTeams\n"
    (info / "entry_points.txt").write_text(f"[{rules.GROUP}]\n{points}")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.syspath_prepend(examples / "cpmpy")


def test_a_rule_may_read_all_that_the_manual_listed(installed):
    """Its constraint binds, and each attribute has the meaning that the manual gave it."""
    mission = MISSION | {"rules": [{"name": "released_reader", "parameters": {"barred": "new"}}]}
    state = adopt(
        mission, [{"team": t, "visits": [{"order": o}]} for t, o in [("ana", "early"), ("ben", "late")]]
    )
    new = {"id": "new", "location": "site", "windows": [{"close": 100}]}
    changes = [{"team_out": {"team_id": "cy"}}, {"add_order": {"order": new}}]
    assert not model_replan(state, {"at": 15, "changes": changes}).solve().unserved
    assert Reader.seen == {
        "past": {"early": ["ana"]},
        "terms": (["early", "late", "new"], ["ana", "ben", "cy"], ["cy"]),
        "may serve": {"late": {"ben"}, "new": {"ana", "ben"}},
        "crews": {"early": ["ana"], "late": ["ben"], "new": ["ben"]},
        "routes": {"ana": ["early"], "ben": ["new", "late"], "cy": []},
    }


def test_the_released_example_rule_binds(installed):
    """With one team allowed, ben does everything. A bad parameter is named."""

    def limited(limit):
        return MISSION | {"rules": [{"name": "released_most_teams", "parameters": {"limit": limit}}]}

    day = model_mission(limited("1"))
    assert [route.team for route in day.solve().routes if route.visits] == ["ben"]
    day.model += day.works["ana"] & day.works["ben"]
    assert day.solve() is None
    with pytest.raises(InvalidInput, match="limit"):
        model_mission(limited("many"))
