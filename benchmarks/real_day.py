"""Days in a world that does not do as planned, over gRPC: how true the record is, and what replans gain."""

import argparse
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import grpc

import mst
from benchmarks.tables import table
from benchmarks.world.day import play_day
from benchmarks.world.firm import Firm
from benchmarks.world.habits import FULL, SIMPLE, Habits
from benchmarks.world.judge import Score, judge
from mst.v1 import service_pb2 as pb
from mst.v1.service_pb2_grpc import PlanningServiceStub

PRACTICAL = {"tracking": "TRACKING_REPORTS", "grace": {"late": 120, "overtime": 120}, "max_moves": 3}
SETTINGS = {"reports, grace 120, max_moves 3": PRACTICAL, "the defaults": {}}
WORLDS = {"simple": (Firm(), SIMPLE), "full": (Firm(pairs=0.05), FULL)}


@contextmanager
def folder_on_disk() -> Iterator[Path]:
    """The system's temporary folder may be in memory, where a commit costs nothing, so it is not used."""
    with tempfile.TemporaryDirectory(prefix=".bench-", dir=Path.cwd()) as folder:
        yield Path(folder)


@contextmanager
def server(folder: Path) -> Iterator[Any]:
    """A stub for a server of our own, whose database is in the folder."""
    from mstserver.service import running_server

    with (
        running_server(db=f"sqlite:///{folder}/plans.db") as address,
        grpc.insecure_channel(str(address), [("grpc.max_receive_message_length", -1)]) as channel,
    ):
        yield PlanningServiceStub(channel)


def scored(
    stub: Any, firm: Firm, habits: Habits, seed: int, settings: dict[str, Any], blind: bool = False
) -> Score:
    """Every setting starts from the same morning's plan, which the seed and the iterations fix."""
    mission = firm.mission(seed, **settings)
    options = mst.options(engine="search", iterations=10_000, time_limit=60)
    stub.CreateMission(pb.CreateMissionRequest(mission=mission, options=options))
    truth = play_day(stub, mission.id, firm, habits, seed, blind=blind)
    plan = stub.GetPlan(pb.GetPlanRequest(mission_id=mission.id)).plan
    stub.DeleteMission(pb.DeleteMissionRequest(mission_id=mission.id))
    return judge(truth, plan, mission)


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=range(1, 7), help="one day for each")
    parser.add_argument("--worlds", nargs="+", choices=WORLDS, default=list(WORLDS))
    parser.add_argument("--quick", action="store_true")
    args, faults = parser.parse_args(argv), []
    columns = ["promises", "reported visits", "recorded wrongly", "invented", "lost", "dropped"]
    with folder_on_disk() as folder, server(folder) as stub:
        for name in args.worlds:
            (firm, habits), seeds, rows = WORLDS[name], args.seeds[:1] if args.quick else args.seeds, []
            firm = Firm(2, 10) if args.quick else firm
            calm = habits._replace(calls=0, cancellations=0, emergencies=0, ill=0, fail=0)
            blind = [scored(stub, firm, calm, seed, {}, blind=True) for seed in seeds]
            late = round(sum(score.minutes_late for score in blind))
            rows.append(
                [
                    "the morning's plan, followed blindly",
                    sum(s.promised for s in blind),
                    *[None] * 5,
                    late,
                    None,
                    None,
                ]
            )
            for label, settings in SETTINGS.items():
                scores = [scored(stub, firm, habits, seed, settings) for seed in seeds]
                faults += [
                    fault for score in scores for fault in (*score.wrong, *score.invented, *score.lost)
                ]
                counts = ([len(x) if isinstance(x, list) else x for x in score] for score in scores)
                rows.append([label, *(round(sum(column)) for column in zip(*counts, strict=True))])
            title = f"{len(seeds)} days of {firm.teams} teams and {firm.orders} orders, in the {name} world"
            table(["", *columns, "minutes late", "given to another team", "given back"], rows, title)
    print("".join(f"\n- **Fault:** {fault}" for fault in faults))
    return int(bool(faults))


if __name__ == "__main__":
    sys.exit(main())
