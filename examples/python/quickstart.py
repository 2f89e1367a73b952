import mst
from mstserver.service import running_server

places = [mst.Location(id="base", x=0, y=0), mst.Location(id="a", x=9, y=0), mst.Location(id="b", x=9, y=9)]
network = mst.Network(locations=places, speed=1, spread=mst.ofn(0.9, 1, 1.3))  # travel times are fuzzy
team = mst.Team(id="van", start="base", end="base")
boiler = mst.Order(id="boiler", location="a", service=mst.ofn(20, 20, 30), windows=[mst.window(90, 150)])
leak = mst.Order(id="leak", location="b", service=mst.ofn(15), windows=[mst.window(0, 60)])

with running_server() as address, mst.Client(address) as client:  # or the address of `mst serve`
    client.create_mission(mst.Mission(id="monday", network=network, teams=[team], orders=[boiler]))
    updates = client.watch_plan("monday", after_revision=1)
    answer = client.report_disturbance("monday", mst.AddOrder(order=leak), at=10)
    print(mst.Verdict.Name(answer.verdict))  # VERDICT_ACCEPTED
    print([visit.order for visit in next(updates).plan.routes[0].visits])  # ['leak', 'boiler']
