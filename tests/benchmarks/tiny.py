"""Instances small enough to solve in the head. All places lie on one line."""

import json

# The office is at 0, Ann at 10 and Bob at 20. Bob needs both caregivers, one 5 to 8 after the other.
HOME_CARE = {
    "central_offices": [{"id": "office"}],
    "services": [{"id": "wash", "default_duration": 5}, {"id": "nurse", "default_duration": 5}],
    "caregivers": [{"id": "c1", "abilities": ["wash", "nurse"]}, {"id": "c2", "abilities": ["nurse"]}],
    "patients": [
        {"id": "ann", "time_window": [12, 30], "required_caregivers": [{"service": "wash"}]},
        {
            "id": "bob",
            "time_window": [0, 30],
            "required_caregivers": [{"service": "wash"}, {"service": "nurse", "duration": 7}],
            "synchronization": {"type": "sequential", "distance": [5, 8]},
        },
    ],
    "distances": [[0, 10, 20], [10, 0, 10], [20, 10, 0]],
}
# Travel is 80, and Bob's second visit is 2 late.
HOME_CARE_BEST = (80 + 2 + 2) / 3

# The depot is at 0, and the clients at 10, 20, −10 and −20.
_CLIENTS = """EDGE_WEIGHT_TYPE: EUC_2D
DIMENSION: 5
NODE_COORD_SECTION
1 0 0
2 10 0
3 20 0
4 -10 0
5 -20 0
DEMAND_SECTION
1 0
2 1
3 1
4 1
5 1
SERVICE_TIME_SECTION
1 0
2 5
3 5
4 5
5 5
TIME_WINDOW_SECTION
1 0 300
2 100 105
3 100 200
4 0 200
5 0 200
"""
_END = "DEPOT_SECTION\n1\n-1\nEOF\n"
VRPTW = f"NAME: line\nTYPE: VRPTW\nVEHICLES: 3\nCAPACITY: 3\n{_CLIENTS}{_END}"
SDVRPTW = f"""NAME: line
TYPE: SDVRPTW
VEHICLES: 3
VEHICLES_MAX_DURATION: 60
{_CLIENTS}CAPACITY_SECTION
1 3
2 2
3 1
VEHICLES_ALLOWED_CLIENTS_SECTION
1 2 3 4
2 4 5
3 2 3 4 5
EOF
"""
# The one vehicle holds two loads, and those for the east are released at 90.
MTVRPTWR = f"""NAME: line
TYPE: MTVRPTWR
VEHICLES: 1
CAPACITY: 2
{_CLIENTS}RELEASE_TIME_SECTION
1 0
2 90
3 90
4 0
5 0
VEHICLES_RELOAD_DEPOT_SECTION
1 1
{_END}"""
CVRP = f"NAME: line\nTYPE: CVRP\nCAPACITY: 3\n{_CLIENTS.partition('SERVICE_TIME_SECTION')[0]}{_END}"
# One-way streets: the round 1, 2, 3 takes 6, and any other at least 14.
ROADS = f"""NAME: round
TYPE: VRPTW
DIMENSION: 3
VEHICLES: 2
CAPACITY: 3
EDGE_WEIGHT_TYPE: EXPLICIT
EDGE_WEIGHT_FORMAT: FULL_MATRIX
EDGE_WEIGHT_SECTION
0 1 5
5 0 2
3 5 0
DEMAND_SECTION
1 0
2 1
3 1
TIME_WINDOW_SECTION
1 0 100
2 0 100
3 0 100
{_END}"""
# The west is not worth its way.
PCVRPTW = f"""NAME: line
TYPE: PCVRPTW
VEHICLES: 2
CAPACITY: 3
{_CLIENTS}PRIZE_SECTION
1 0
2 30
3 30
4 5
5 5
{_END}"""
# The large vehicle alone is cheapest.
HFVRP = f"""NAME: line
TYPE: HFVRP
VEHICLES: 3
{_CLIENTS.partition("SERVICE_TIME_SECTION")[0]}CAPACITY_SECTION
1 2
2 2
3 4
VEHICLES_FIXED_COST_SECTION
1 3000
2 3000
3 4000
VEHICLES_UNIT_DISTANCE_COST_SECTION
1 100
2 100
3 110
{_END}"""
# Two shipments, from 10 to 20 and from −10 to −20, of which a vehicle holds one.
LI_LIM = """2 5 1
0 0 0 0 0 300 0 0 0
1 10 0 5 0 20 5 0 2
2 20 0 -5 0 200 5 1 0
3 -10 0 5 0 200 5 0 4
4 -20 0 -5 0 200 5 3 0
"""
BEST_ROUTES = "Route #1: 1 2\nRoute #2: 3 4\n"


def write_data(folder):
    files = {
        "hhcrsp/line.json": json.dumps(HOME_CARE),
        "hhcrsp/best.csv": f"instance,published_best\nline.json,{HOME_CARE_BEST}\n",
        "vrplib/VRPTW-line.vrp": VRPTW,
        "vrplib/VRPTW-line.sol": f"{BEST_ROUTES}Cost 80.0\n",
        "vrplib/CVRP-line.vrp": CVRP,
        "vrplib/CVRP-line.sol": "Cost 80\n",
        "roads/VRPTW-round.vrp": ROADS,
        "vrplib/SDVRPTW-line.vrp": SDVRPTW,
        "vrplib/SDVRPTW-line.sol": f"{BEST_ROUTES}Cost: 80000\n",
        "vrplib/MTVRPTWR-line.vrp": MTVRPTWR,
        "vrplib/MTVRPTWR-line.sol": "Route #1: 3 4 0 1 2\n",
        "vrplib/PCVRPTW-line.vrp": PCVRPTW,
        "vrplib/PCVRPTW-line.sol": "Route #1: 1 2\n",
        "vrplib/HFVRP-line.vrp": HFVRP,
        "vrplib/HFVRP-line.sol": "Route #3: 1 2 3 4\n",
        "pdptw/line.txt": LI_LIM,
        "pdptw/line.sol": "Route  1 : 1 2 3 4\n",
    }
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    return folder
