"""The words of the headings in repair, care and delivery firms' sheets.

Each table has a line for each meaning, which may go on indented. Commas part its phrases. In a phrase, `a/b`
is either word, `[a]` may be left out, `AMOUNT` names a load, and `TIME`, `LOAD` or `DISTANCE` asks for such a
unit.
"""

from __future__ import annotations

import re
from typing import NamedTuple

from mstserver.domain.calendar import WEEKDAYS
from mstserver.formats.sheets.columns import ORDERS, TEAMS, Columns

_WORKERS = (
    "engineer/eng/technician/tech/fitter/operative/caregiver/carer/nurse/driver/courier/worker/vehicle/van"
)
_AMOUNTS = "weight|volume|cube|pallet|parcel|package|boxe|box|case|carton|crate|cage|item|unit|seat|passenger"
_PLACE = "job/order/delivery/drop/stop/site/customer/client/property/geo/gps"
_BASE = "home/base/depot/yard/start/office/geo/gps"
_JOB = "job/order/delivery/drop/stop"
_WINDOW = "window/windows/slot/slots/timeslot/tw"

# A heading's words are replaced by these, from the top down. Those of the last line say nothing.
_SYNONYMS = f"""
teams: {_WORKERS.replace("/", "s/")}s, care givers/workers, crews, men, people, staff needed/required/reqd
team: care giver/worker, {_WORKERS}, staff [member], employee, resource, truck
preferred team: usual/regular team
jobs: orders, visits, calls, appointments, stops, drops, deliveries
job: work order, wo, task, visit, call [out], callout, appointment, appt, booking
id: no, nr, num, number, ref, reference, code
duration: estimated/est/allowed/service/work/onsite time, on site time, time on site, time at stop,
    time allowed/required/needed, dur
lat: latitude
lon: longitude, long, lng
max: maximum
min: minimum
start: starts, begin, begins, open, opens, opening
end: ends, finish, finishes, close, closes, closing
skills: skill [set], skillset, qualification, qualifications, quals, competence, competences, competency,
    competencies, certification, certifications, certs, trade, trades
overtime: ot, o t, over time
setup: set up
pickup: pick up, collection
break: lunch [break], meal break, breaks
refill: reload, reloads, restock, refills
: the, of, a, on, at, for, is, required, requires, reqd, req, needed, needs, estimated, est, expected, approx,
    planned, usual
"""

_OF_ORDERS = f"""
order: job/order/ticket/consignment/shipment/drop/stop [id] [id], [delivery] id
latitude: [{_PLACE}] lat
longitude: [{_PLACE}] lon
coordinates: [{_PLACE}] coordinates/coords, [{_PLACE}] lat lon, gps
location: site/location/place id
service: [{_JOB}] [service/unload/unloading] duration, job length, unload/unloading/dwell [time],
    [{_JOB}/service] [time/length] TIME
shortest: min/shortest duration
longest: max/longest duration
from: [{_JOB}/arrival/time] {_WINDOW} start/from, job/delivery/time/available start/from, start/from time,
    earliest [start/arrival/delivery] [time], arrive/deliver from/after, not before
to: [{_JOB}/arrival/time] {_WINDOW} end/to/until, job/delivery/time/available end/to/until, end [time],
    to time, latest [start/end/arrival/delivery] [time], arrive/deliver/end by
windows: [{_JOB}/arrival/booked] [time] {_WINDOW}, am pm, time band/day, start TIME
time: job/start/booked/arrival/delivery time
skills: [{_JOB}] skills, tickets, training
priority: [{_JOB}] priority/urgency [level]
mandatory: must do, compulsory
min teams: [id/min] teams, id/min team, crew/team size, double up/handed, two/2 person/man [job]
allowed teams: allowed/eligible team/teams
pinned teams: [assigned/allocated/named] team [name/id], assigned/allocated to/teams
preferred teams: preferred team/teams [name]
delivery: [{_JOB}] [id/total/gross] AMOUNT, load, qty, quantity, LOAD
pickup: pickup AMOUNT
date: date, dates, job/delivery/service/booked/scheduled/earliest/first/start/from date/day,
    date job/from/range
last date: due/latest/last/end/to/target date/day, date to/due, due [by], deadline, complete by
repeats: repeat [days], recurs, recurring, recurrence, [job] frequency, job days
same team: same team, continuity [care]
setup: setup/parking/prep [time/duration]
release: release time, goods/part/parts ready [time]
only if: only if [job]
after: after job, follows, depends
pickup location: pickup site/place
pickup latitude: pickup lat
pickup longitude: pickup lon
pickup from: pickup start/earliest
pickup to: pickup end/latest/by
pickup service: pickup duration, loading time
"""

_OF_TEAMS = f"""
team: team/crew [id], id
skills: [team] skills, tickets, training
latitude: [{_BASE}] lat
longitude: [{_BASE}] lon
coordinates: [{_BASE}] coordinates/coords, [{_BASE}] lat lon, gps
base: [home/start] base/depot/yard [name]
end latitude: end lat
end longitude: end lon
returns: return/returns [to] base/depot/home
from: [shift/work/day] start [time], available from
to: [shift/work/day] end [time], available to/until
shift: shift/work/working times, [shift/work/working] TIME
break: break [length/duration]
break from: break from/start/earliest/after
break to: break to/end/until/by/latest
break window: break window/slot/between
capacity: [team] max/capacity AMOUNT, AMOUNT capacity/limit/spaces, [team/load] capacity, [max] payload,
    max load, max LOAD
max duration: max [daily] [working/shift] duration/time/length [per] [day],
    max [daily] [working/shift] [per] [day] TIME
max visits: max jobs [per] [day]
working days: work/working/available days, days [worked/available], workdays, works, rota
holidays: holiday/holidays/leave [dates/from/start], annual leave, day/days/time off, vacation, absence,
    absences, unavailable
holidays until: holiday/holidays/leave to/end/until
max overtime: max overtime, overtime max/limit/allowed, overtime TIME
overtime rate: overtime rate/cost/pay [per]
hourly rate: hourly/pay/labour/labor rate/cost/pay, rate/cost per TIME
distance rate: rate/cost per DISTANCE, mileage rate DISTANCE
fixed cost: day/daily rate/cost
max distance: max [daily] distance, max [daily] [mileage] DISTANCE, range
max driving: max driving [time]
refills: refill [place/places/location]
refill time: refill time/duration
max refills: max refill
type: team type, grade
""" + "".join(f"{day}: {day}/{day[:3]}/{day[:4]}/{day[:5]} [shift]\n" for day in WEEKDAYS)

_RULES = f"""
time times duration hours minutes start end from until earliest latest days skills max min limit capacity
weight volume load pallets lat lon coordinates coords gps easting northing available availability cost
{" ".join(f"{day} {day[:3]}" for day in WEEKDAYS)}
"""
_RULES_OF_ORDERS = """
window windows slot date dates day deadline due before after priority urgent urgency mandatory team teams crew
preferred preference assigned avoid excluded frequency repeat setup value length sla emergency arrive arrival
requirements
"""
_RULES_OF_TEAMS = (
    "shift break holiday holidays leave off overtime speed rate depot refill weekend sick active"
)

# A heading with one of these is for people, whatever else it says: `Delivery time notes`, `Date of birth`.
_FOR_PEOPLE = """
note, notes, comment, comments, remark, remarks, description, instruction, instructions, tasks, reg, name,
contact, phone, telephone, tel, mobile, email, mail, address, street, flat, town, city, county, state,
postcode, post, zip, birth, dob, created, logged, raised, received, reported, updated, modified, joined, hire,
hired, expiry, expires, invoice, invoiced, last service/serviced/job
"""

Phrases = re.Pattern[str]
"""Matches words that each have a space before them."""


class Sheet(NamedTuple):
    """What one kind of sheet can hold."""

    kind: str  # as a mapping file calls it
    titles: list[str]  # of such a sheet in a workbook
    columns: Columns  # the first holds the ids
    phrases: dict[str, Phrases]
    names: Phrases  # the headings that can stand in for the ids
    rule_words: frozenset[str]  # a heading with one of these may be a rule, so it is never taken for a label

    @property
    def key(self) -> str:
        return next(iter(self.columns))


def _phrases(text: str) -> Phrases:
    def word(written: str) -> str:
        choices = f"({_AMOUNTS})s?" if written == "AMOUNT" else written.strip("[]").replace("/", "|")
        return rf"(?: (?:{choices})\b)" + "?" * written.startswith("[")

    return re.compile("|".join("".join(map(word, phrase.split())) for phrase in text.split(",")))


def _table(text: str) -> dict[str, Phrases]:
    lines = (line.partition(":") for line in re.split(r"\n(?! )", text.strip("\n")))
    return {meaning: _phrases(phrases) for meaning, _, phrases in lines}


SYNONYMS, FOR_PEOPLE = _table(_SYNONYMS), _phrases(_FOR_PEOPLE)
ORDER_SHEET = Sheet(
    "orders",
    ["orders", "jobs", "work orders", "tasks", "visits", "calls", "appointments", "deliveries", "drops"],
    ORDERS,
    _table(_OF_ORDERS),
    _phrases("customer/client/patient/resident/recipient [name/id], service user [name/id], name"),
    frozenset((_RULES + _RULES_OF_ORDERS).split()),
)
TEAM_SHEET = Sheet(
    "teams",
    ["teams", "crews", "technicians", "vehicles", "engineers", "carers", "drivers", "vans", "staff"],
    TEAMS,
    _table(_OF_TEAMS),
    _phrases("[team/full] name"),
    frozenset((_RULES + _RULES_OF_TEAMS).split()),
)
