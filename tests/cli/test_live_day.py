"""What a dispatcher reads during a day. Every place is ten minutes further along one road."""

import uuid

import pytest

from tests.cli.files import write

DAY = """
anchor: {start: "2027-03-01T00:00:00Z", unit: minute, zone: Europe/London}
tracking: TRACKING_REPORTS
grace: {late: 120, overtime: 60}
network:
  speed: 1
  locations:
    - {id: home, x: 0, y: 0}
    - {id: a, x: 10, y: 0, labels: {Address: 1 Mill Lane}}
    - {id: b, x: 20, y: 0}
teams:
  - {id: T1, start: home, end: home, shift: {open: 480, close: 780}, labels: {Name: Ana}}
  - {id: T2, start: home, end: home, shift: {open: 480, close: 780}}
orders:
  - id: A
    location: a
    service: 60
    labels: {Access: "Dog\\n\\e[2J", Customer: Mrs Okafor}
  - {id: B, location: b, service: 60, start_only: true, allowed_teams: [T1],
     windows: [{open: 480, close: 720}]}
"""


class Desk:
    def __init__(self, remote, mission, routes="T1: [A, B]"):
        self._remote, self._name = remote, uuid.uuid4().hex
        created = remote(
            "create", write("m.yaml", mission), "--id", self._name, "--routes", "-", stdin=routes
        )
        assert created.status == 0, created.err

    def __call__(self, command, *words, stdin=""):
        return self._remote(command, self._name, *words, stdin=stdin)

    def report(self, at, changes, *flags):
        return self("disturb", "-", "--at", at, *flags, stdin=f"changes: [{changes}]")


@pytest.fixture
def desk(remote):
    return Desk(remote, DAY)


def starting(result, words):
    return [row for row in result.rows if row.startswith(words)]


def test_lateness_and_overtime_are_told_with_clock_times(desk):
    """The verdict, the stream, the plan and the order's status agree."""
    desk.report("08:10", "arrived: {order_id: A}")
    for told in (desk.report("12:02", "finished: {order_id: A, team_id: T1}"), desk("watch", "--count", 1)):
        assert starting(told, "Late by 12 min: B, with T1, starting at 12:12")
        assert starting(told, "Overtime of 32 min: T1, back at 13:32")
        assert "T1: A 08:10 (done), B 12:12" in told.rows
    assert told.rows[0] == "Revision 3 at 12:02: T1 finished A (accepted)"
    plan = desk("plan")
    assert "B b 08:00 to 12:00 12:12 13:12 late by 12 min" in plan.rows
    assert {"(return) home 13:32 32 min over", "Visits: 1 done, 1 late."} <= set(plan.rows)
    assert desk("order", "B").rows == [
        "B: planned, with T1.",
        "Expected to start at 12:12.",
        "Window 08:00 to 12:00. Late by 12 min.",
    ]


def test_what_is_presumed_failed_or_cancelled_does_not_pass_for_done(remote):
    """A failed visit and a cancelled one stay in the table, and neither counts as served."""
    desk = Desk(remote, DAY.replace("tracking: TRACKING_REPORTS", ""))
    desk.report("09:20", "arrived: {order_id: B}")
    assert "Visits: 1 presumed done, 1 on site." in desk("plan").rows
    assert desk("order", "A").rows[0] == "A: presumed done, with T1."
    desk.report("09:40", "failed: {order_id: B, later: true}")
    desk.report("09:45", "cancel_order: {order_id: A}")
    plan = desk("plan")
    assert starting(plan, "A a 08:10 09:10 cancelled, perhaps after a visit")
    assert starting(plan, "B b ")[0].endswith("09:20 09:40 failed")
    assert starting(plan, "Served 0 of 1 order ")
    assert [desk("order", name).rows[0][:12] for name in "AB"] == ["A: cancelled", "B: not serve"]


def test_what_moved_and_what_was_released_can_be_undone(desk):
    """The undo says which revision it took back, and a trial takes back nothing."""
    out = desk.report("07:00", "team_out: {team_id: T1}")
    assert starting(out, "Moved A from T1 to T2, starting at 08:10") and starting(out, "Released B: ")
    assert desk("watch", "--order", "B", "--count", 1).rows[-1] == "B is in no route."
    assert starting(desk("watch", "--order", "A", "--count", 1), "T") == ["T2: A 08:10"]
    undone = "Revision 2 at 07:00: team out T1 (reduced)"
    assert desk("undo", "--validate-only").rows[-1] == f"This was a trial, and would take back: {undone}"
    assert desk("undo", "--revision", 1).status != 0
    assert desk("undo", "--revision", 2).rows[-1] == f"Taken back: {undone}"
    assert desk("order", "B", "--json").json["teams"] == ["T1"]


def test_a_batch_names_the_orders_that_do_not_fit(desk):
    """All or nothing exits 3, and --take-what-fits takes the rest."""
    batch = ", ".join(f"add_order: {{order: {{id: N{n}, location: a, service: {n}}}}}" for n in (5, 600))
    results = [desk.report("07:00", batch), desk.report("07:00", batch, "--take-what-fits", "--max-moves", 0)]
    assert [(result.status, len(starting(result, "Refused N600: "))) for result in results] == [
        (3, 1),
        (0, 1),
    ]
    assert not starting(results[0], "Why: ")
    assert desk("order", "N5").status == 0


def test_a_job_moves_to_another_team_or_time_or_stays(desk):
    """A refused move keeps the promise."""
    assert "T2: A 10:00" in desk("move", "A", "--team", "T2", "--window", "10:00-11:30", "--at", "07:00").rows
    assert desk("move", "A", "--window", "15:00-17:00", "--at", "07:00").status == 3
    assert desk("order", "A").rows[:2] == ["A: planned, with T2.", "Expected to start at 10:00."]
    assert desk("move", "A").status == 2


def test_labels_are_shown_as_text(desk):
    """Names and addresses come first, and an escape in a label moves nothing on the screen."""
    plan, order = desk("plan"), desk("order", "A")
    assert r"A a 08:10 09:10 Mrs Okafor; 1 Mill Lane; Dog \x1b[2J" in plan.rows
    assert "T1 (take-off) home 08:00 Ana" in plan.rows
    assert order.rows[-4:] == ["Customer: Mrs Okafor", "Address: 1 Mill Lane", "Access: Dog", r"\x1b[2J"]


def test_a_visit_that_must_end_in_its_window_is_told_with_its_end_and_once_for_a_crew(remote):
    """It starts well inside the window, so the start alone would not explain the lateness."""
    crew = DAY.replace("start_only: true, allowed_teams: [T1]", "min_teams: 2")
    desk = Desk(remote, crew, routes="{T1: [A, B], T2: [B]}")
    desk.report("08:10", "arrived: {order_id: A}")
    [late] = starting(desk.report("11:00", "finished: {order_id: A}"), "Late")
    assert late.startswith("Late by 10 min: B, with T1 and T2, starting at 11:10 and ending at 12:10")


def test_a_request_that_uses_allowed_overtime_says_so(remote):
    """The server lists only the overtime that goes beyond `max_overtime`."""
    desk = Desk(remote, DAY.replace("close: 780}}", "close: 780}, max_overtime: 60}"))
    told = desk.report("07:00", "add_order: {order: {id: N, location: a, service: 300}}")
    assert "T2: N 08:10; 20 min over" in told.rows


def test_an_undo_shows_only_the_routes_that_it_puts_back(desk):
    """Its answer holds every route."""
    desk.report("07:00", "cancel_order: {order_id: B}")
    assert [row for row in desk("undo").rows if row[:2] in ("T1", "T2")] == ["T1: A 08:10, B 09:20"]


def test_a_job_is_not_moved_to_a_team_that_cannot_do_it(remote):
    """The pin alone would send both teams. That is done only when both are named."""
    skilled = DAY.replace("{id: T1,", "{id: T1, qualifications: [oil],")
    desk = Desk(remote, skilled.replace("- id: A", "- id: A\n    qualifications: [oil]"))
    refused = desk("move", "A", "--team", "T2", "--at", "07:00")
    assert refused.status == 2 and "A needs oil, which T2 cannot do" in refused.err
    assert desk("move", "A", "--team", "T2", "--team", "T1", "--at", "07:00").status == 0
    assert desk("order", "A").rows[0] == "A: planned, with T1 and T2."
