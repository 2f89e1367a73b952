from mst.v1 import service_pb2 as pb
from tests.service.requests import (
    ONLY_SLOT,
    add,
    create,
    creation,
    faulty_fields,
    mission,
    plan,
    refusal,
    report,
    served,
    watch,
)
from tests.store.databases import refuse_events


def test_a_request_id_returns_its_first_answer(replicas):
    """A repeat on any replica changes nothing, even with a stale expected revision; another payload fails."""
    one, two = (server.stub for server in replicas)
    first = creation(mission(), request_id="birth")
    mission_id = first.mission.id
    request = add(mission_id, "a", request_id="r", expected_revision=1)
    created, answer = one.CreateMission(first), one.ReportDisturbance(request)
    one.ReportDisturbance(add(mission_id, "b"))
    assert two.CreateMission(first) == created
    assert two.ReportDisturbance(request) == answer
    assert faulty_fields(two.ReportDisturbance, add(mission_id, "c", request_id="r")) == ["request_id"]
    assert faulty_fields(two.CreateMission, creation(mission(mission_id, 2), request_id="birth")) == [
        "request_id"
    ]
    assert plan(two, mission_id).revision == 3


def test_a_refusal_is_an_answer_too(replicas):
    """A refused request id stays refused after room is made."""
    one, two = (server.stub for server in replicas)
    mission_id = create(one)
    one.ReportDisturbance(add(mission_id, "a", ONLY_SLOT))
    refused = one.ReportDisturbance(add(mission_id, "b", ONLY_SLOT, request_id="r"))
    one.ReportDisturbance(report(mission_id, {"cancel_order": {"order_id": "a"}}))
    assert refused.verdict == pb.VERDICT_INFEASIBLE
    assert two.ReportDisturbance(add(mission_id, "b", ONLY_SLOT, request_id="r")) == refused
    assert (
        two.ReportDisturbance(add(mission_id, "b", ONLY_SLOT, request_id="s")).verdict == pb.VERDICT_ACCEPTED
    )


def test_a_question_or_an_error_uses_up_no_request_id(server):
    """After `validate_only` and after bad input, the same id can still do the real thing."""
    stub, mission_id = server.stub, create(server.stub)
    trial = stub.ReportDisturbance(add(mission_id, "a", request_id="r", validate_only=True))
    assert (trial.verdict, served(stub, mission_id)) == (pb.VERDICT_ACCEPTED, ["o1"])
    refusal(
        "INVALID_ARGUMENT", stub.ReportDisturbance, add(mission_id, "a", {"location": "?"}, request_id="r")
    )
    assert stub.ReportDisturbance(add(mission_id, "a", request_id="r")).revision == 2


def test_one_request_sent_everywhere_at_once_is_applied_once(replicas):
    """Copies of a request that race on two replicas all get the same answer."""
    stubs = [server.stub for server in replicas] * 2
    first = creation(mission(), request_id="birth")
    requests = [("CreateMission", first)]
    requests += [("ReportDisturbance", add(first.mission.id, f"a{n}", request_id=f"r{n}")) for n in range(6)]
    for method, request in requests:
        calls = [getattr(stub, method).future(request) for stub in stubs]
        assert all(call.result() == calls[0].result() for call in calls)
    assert plan(stubs[0], first.mission.id).revision == 7


def test_one_caller_gets_the_last_slot(replicas):
    """Of four orders that race on two replicas for one slot, exactly one is accepted."""
    stubs = [server.stub for server in replicas] * 2
    for _ in range(3):
        mission_id = create(stubs[0])
        requests = [add(mission_id, f"a{n}", ONLY_SLOT, verdict_only=True) for n in range(4)]
        calls = [
            stub.ReportDisturbance.future(request) for stub, request in zip(stubs, requests, strict=True)
        ]
        (winner,) = [n for n, call in enumerate(calls) if call.result().verdict == pb.VERDICT_ACCEPTED]
        assert served(stubs[1], mission_id) == [f"a{winner}", "o1"]


def test_an_expected_revision_admits_one_writer(replicas):
    """Of callers who all saw revision 1, one succeeds and the rest are ABORTED."""
    stubs = [server.stub for server in replicas] * 2
    mission_id = create(stubs[0])
    calls = [
        stub.ReportDisturbance.future(add(mission_id, f"a{n}", expected_revision=1))
        for n, stub in enumerate(stubs)
    ]
    assert sorted(call.code().name for call in calls) == ["ABORTED"] * 3 + ["OK"]
    refusal("ABORTED", stubs[0].ReportDisturbance, add(mission_id, "b", expected_revision=0))
    refusal(
        "ABORTED", stubs[0].ReportDisturbance, add(mission_id, "b", expected_revision=1, validate_only=True)
    )


def test_a_failed_write_changes_nothing(replicas):
    """What the database refused is in no later plan, not even by way of the worker's own copy."""
    server = replicas[0]
    mission_id = create(server.stub)
    mend = refuse_events(server.settings["db"])
    try:
        refusal("UNAVAILABLE", server.stub.ReportDisturbance, add(mission_id, "lost", request_id="r"))
    finally:
        mend()
    assert replicas[1].stub.ReportDisturbance(add(mission_id, "kept", request_id="r")).revision == 2
    assert served(server.stub, mission_id) == ["kept", "o1"]


def test_a_namesake_starts_afresh_on_every_replica(replicas):
    """After a delete and a create, no replica answers from its copy or the answers of the old mission."""
    one, two = (server.stub for server in replicas)
    mission_id = create(one)
    one.ReportDisturbance(add(mission_id, "old", request_id="r"))
    two.DeleteMission(pb.DeleteMissionRequest(mission_id=mission_id))
    create(two, mission_id, orders=2)
    two.ReportDisturbance(add(mission_id, "new", request_id="r"))
    assert served(one, mission_id) == ["new", "o1", "o2"]


def test_every_answer_names_its_revision_and_a_namesake_has_other_names(server):
    """Writes, reads, questions and events agree on the id, and `expected_revision_id` checks it."""
    stub, described = server.stub, mission()
    name = described.id
    first = stub.CreateMission(creation(described)).revision_id
    question = {"order": {"id": "new", "location": "p1", "service": {"points": [5]}}}
    reads = [
        stub.GetPlan(pb.GetPlanRequest(mission_id=name)),
        stub.GetMission(pb.GetMissionRequest(mission_id=name)),
        stub.SuggestWindows(pb.SuggestWindowsRequest(mission_id=name, add_order=question)),
        stub.ReportDisturbance(add(name, "a", validate_only=True)),
        stub.ReportDisturbance(add(name, "a", {"qualifications": ["rare"]})),
        next(watch(stub, name)),
    ]
    assert first and {answer.revision_id for answer in reads} == {first}
    second = stub.ReportDisturbance(add(name, "a", expected_revision_id=first)).revision_id
    assert next(watch(stub, name, 1, first)).revision_id == second != first
    stub.DeleteMission(pb.DeleteMissionRequest(mission_id=name))
    stub.CreateMission(creation(described))
    refusal(
        "ABORTED", stub.ReportDisturbance, add(name, "a", expected_revision=1, expected_revision_id=first)
    )
