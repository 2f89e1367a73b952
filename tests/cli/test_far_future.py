import json

from mstserver.cli import main

FAR = 900_000_000


def test_moments_past_the_calendar_are_shown_as_numbers(tmp_path, capsys):
    """An anchored visit after the year 9999 has no date, and every output gives its mission time instead."""
    mission, plan = tmp_path / "mission.json", tmp_path / "plan.json"
    described = {
        "anchor": {"start": "2027-03-01T00:00:00Z", "unit": "TIME_UNIT_HOUR"},
        "network": {"locations": [{"id": "base", "latitude": 52, "longitude": 21}]},
        "teams": [{"id": "van", "start": "base", "end": "base"}],
        "orders": [{"id": "late", "location": "base", "windows": [{"open": FAR, "close": FAR + 5}]}],
    }
    mission.write_text(json.dumps(described))
    assert main(["solve", str(mission)]) == 0
    assert str(FAR) in capsys.readouterr().out
    assert main(["solve", str(mission), "-o", str(plan)]) == 0
    for command, name in (("export", "plan.csv"), ("export", "plan.geojson"), ("report", "plan.html")):
        assert main([command, str(mission), str(plan), "-o", str(tmp_path / name)]) == 0
        assert str(FAR) in (tmp_path / name).read_text("utf-8")
