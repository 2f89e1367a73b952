"""Recognises a heading by its words, as repair, care and delivery firms choose them.

A heading is first cut down to plain words: `Engineers Req'd` is `teams`, and `Est. Time (mins)` is `duration`
in minutes. A column is recognised when one of its patterns matches all that is left.
"""

from __future__ import annotations

import re
from functools import lru_cache
from typing import NamedTuple

from mstserver.formats.names import nearest
from mstserver.formats.sheets.cells import as_figures
from mstserver.formats.sheets.columns import (
    KILOMETRES_IN,
    ORDERS,
    TEAMS,
    Columns,
    Heading,
    heading,
    spellings,
)
from mstserver.formats.sheets.times import MINUTES_IN
from mstserver.formats.weekdays import WEEKDAY, WEEKDAYS, weekday

_PEOPLE = (
    "engineer|eng|technician|tech|fitter|operative|care ?giver|care worker|carer|nurse|driver|courier|worker"
)
_SAME = {
    "teams": f"(?:{_PEOPLE}|crew|vehicle|van)s|men|people",
    "team": f"{_PEOPLE}|staff(?: member)?|employee|resource|vehicle|van|truck",
    "jobs": "(?:order|task|visit|call|appointment|stop|drop)s|deliveries",
    "job": "work order|wo|task|visit|call ?out|call|appointment|appt|booking",
    "id": "no|nr|num|number|ref|reference|code",
    "duration": (
        "(?:estimated|est|allowed|service|work|on site|onsite) time|time (?:on site|allowed|required)|dur"
    ),
    "lat": "latitude",
    "lon": "longitude|long|lng",
    "max": "maximum",
    "min": "minimum",
    "start": "starts|begin|begins|open|opens|opening",
    "end": "ends|finish|finishes|close|closes|closing",
    "skills": "skill(?: ?set)?|qualifications?|quals|competenc(?:e|es|y|ies)|certifications?|certs|trades?",
    "overtime": "ot|o t|over time",
    "setup": "set up",
    "pickup": "pick up|collection",
    "break": "lunch(?: break)?|meal break|breaks",
    "refill": "reloads?|restock|refills",
    "": (
        "the|of|a|on|at|for|is|required|requires|reqd|req|needed|needs|estimated|est|expected|approx|planned"
        "|usual"
    ),
}
_UNITS = {*MINUTES_IN, *KILOMETRES_IN, "kg", "kgs", "lb", "lbs", "t", "m3", "l", "litres"} - {"", "s", "m"}
_AMOUNTS = "weight|volume|pallet|parcel|package|box|boxe|crate|cage|item|unit|seat|passenger"
_AT_JOB = "(?:(?:job|order|delivery|drop|drop off|stop|site|customer|client|property|geo|gps) )?"
_OF_JOB = "(?:(?:job|order|delivery|drop|stop) )?"
_AT_BASE = "(?:(?:home|base|depot|yard|start|office|geo|gps) )?"
_WINDOW = "(?:(?:job|delivery|arrival|time|booked) )*(?:window|slot|timeslot|tw)s?"


class Sheet(NamedTuple):
    """What one kind of sheet can hold."""

    kind: str  # as a mapping file calls it
    titles: tuple[str, ...]  # of such a sheet in a workbook
    columns: Columns  # the first holds the ids
    patterns: dict[str, str]
    names: str  # a pattern for the headings that can stand in for the ids
    rule_words: frozenset[str]  # a heading with one of these may be a rule, so it is never taken for a label

    @property
    def key(self) -> str:
        return next(iter(self.columns))


_RULE_WORDS = (
    "time times duration hours minutes start end from until earliest latest days skills max min limit "
    "capacity "
    "weight volume load pallets lat lon coordinates coords gps easting northing available availability cost"
)

ORDER_SHEET = Sheet(
    "orders",
    (
        "orders",
        "jobs",
        "work orders",
        "tasks",
        "visits",
        "calls",
        "appointments",
        "bookings",
        "deliveries",
        "drops",
    ),
    ORDERS,
    {
        "order": "(?:job|order|ticket|consignment|shipment|drop|stop)(?: id)*|delivery id|id",
        "latitude": f"{_AT_JOB}lat",
        "longitude": f"{_AT_JOB}lon",
        "location": "(?:site|location|place) id",
        "service": (
            f"{_OF_JOB}(?:service |unload |unloading )?duration|job length|(?:unload|unloading|dwell) time"
        ),
        "shortest": "(?:min|shortest) duration",
        "longest": "(?:max|longest) duration",
        "from": f"(?:{_WINDOW}|job|delivery|time|available) (?:start|from)|start time|not before"
        "|earliest(?: start| arrival| delivery)?(?: time)?|(?:arrive|deliver) (?:from|after)",
        "to": f"(?:{_WINDOW}|job|delivery|time|available) (?:end|to|until)|end time|end by|deliver by"
        "|latest(?: end| delivery)?(?: time)?",
        "windows": f"{_WINDOW}|am pm|time band|time day|start hours",
        "time": "(?:job|start|booked|arrival|delivery) time",
        "skills": f"{_OF_JOB}skills|tickets|training",
        "priority": f"{_OF_JOB}(?:priority|urgency)(?: level)?",
        "mandatory": "must do|compulsory",
        "min teams": (
            "(?:id |min )?teams|(?:id|min) team|(?:crew|team) size|double (?:up|handed)|two (?:person"
            "|man)(?: job)?"
        ),
        "allowed teams": "(?:allowed|eligible) teams?",
        "pinned teams": (
            "(?:assigned |allocated |named )?team(?: name| id)?|(?:assigned|allocated) (?:to|teams)"
        ),
        "preferred teams": "(?:preferred|regular) teams?(?: name)?",
        "delivery": f"{_OF_JOB}(?:(?:id|total) )?(?P<amount>{_AMOUNTS})s?|load|qty|quantity",
        "pickup": f"pickup (?P<amount>{_AMOUNTS})s?",
        "date": "(?:job|delivery|service|booked|scheduled) (?:date|day)|date (?:job|from)|dates|date range"
        "|(?:earliest|first|start|from) (?:date|day)",
        "last date": (
            "(?:due|latest|last|end|to|target) (?:date|day)|date (?:to|due)|due|due by|deadline|complete by"
        ),
        "repeats": "repeat|recurs|recurrence|(?:job )?frequency|job days",
        "same team": "same team|continuity(?: care)?",
        "setup": "(?:setup|parking|prep)(?: time| duration)?",
        "release": "release time|(?:goods|parts?) ready(?: time)?",
        "only if": "only if(?: job)?",
        "after": "after job|follows|depends",
        "pickup location": "pickup (?:site|place)",
        "pickup latitude": "pickup lat",
        "pickup longitude": "pickup lon",
        "pickup from": "pickup (?:start|earliest)",
        "pickup to": "pickup (?:end|latest|by)",
        "pickup service": "pickup duration|loading time",
    },
    "(?:customer|client|patient|service user|resident|recipient)(?: name)?|name",
    frozenset(
        f"{_RULE_WORDS} window windows slot date dates day deadline due before after priority urgent urgency "
        "mandatory team teams crew preferred preference assigned avoid excluded frequency repeat setup value "
        "length sla emergency".split()
    ),
)

TEAM_SHEET = Sheet(
    "teams",
    ("teams", "crews", "technicians", "vehicles", "engineers", "carers", "drivers", "vans", "staff", "rota"),
    TEAMS,
    {
        "team": "(?:team|crew)(?: id)?|id",
        "skills": "(?:team )?skills|tickets|training",
        "latitude": f"{_AT_BASE}lat",
        "longitude": f"{_AT_BASE}lon",
        "base": "(?:home |start )?(?:base|depot|yard)(?: name)?",
        "end latitude": "end lat",
        "end longitude": "end lon",
        "returns": "returns? (?:to )?(?:base|depot|home)",
        "from": "(?:shift |work |day )?start(?: time)?|available from",
        "to": "(?:shift |work |day )?end(?: time)?|available (?:to|until)",
        "shift": "(?:shift|work|working) (?:hours|times)|hours",
        "break": "break(?: length| duration)?",
        "break from": "break (?:from|start|earliest|after)",
        "break to": "break (?:to|end|until|by)",
        "capacity": (
            f"(?:team )?(?:max |capacity )(?P<amount>{_AMOUNTS})s?|(?P<what>{_AMOUNTS})s? (?:capacity|limit)"
            "|(?:team |load )?capacity|(?:max )?payload|max load"
        ),
        "max duration": "max (?:daily |working |shift )*(?:duration|time|hours|length)(?: per day)?",
        "max visits": "max jobs(?: per day)?",
        "working days": "(?:work|working|available) days|days(?: worked| available)?|workdays|works|rota",
        "holidays": (
            "holiday(?: dates)?|(?:annual )?leave(?: dates)?|(?:day|days|time) off|vacation|absences?"
            "|unavailable"
        ),
        "max overtime": "max overtime(?: hours)?|overtime (?:max|limit|allowed)",
        "overtime rate": "overtime (?:rate|cost|pay)(?: per hour)?",
        "hourly rate": "(?:hourly|pay|labour|labor) (?:rate|cost|pay)|(?:rate|cost) per hour",
        "distance rate": "(?:rate|cost) per",
        "fixed cost": "(?:day|daily) (?:rate|cost)",
        "max distance": "max (?:daily )?(?:distance|mileage)|range",
        "max driving": "max driving(?: time| hours)?",
        "refills": "refill(?: place| places| location)?",
        "refill time": "refill (?:time|duration)",
        "max refills": "max refill",
        "type": "team type|grade",
    },
    "(?:team |full )?name",
    frozenset(
        f"{_RULE_WORDS} shift break holiday holidays leave off overtime speed rate depot refill weekend "
        f"{' '.join(WEEKDAYS)}".split()
    ),
)

# A heading with one of these is for people, whatever else it says: `Delivery time notes`, `Date of birth`.
_FOR_PEOPLE = re.compile(
    r"\b(notes?|comments?|remarks?|description|instructions?|name|contact|phone|telephone|tel|mobile|e ?mail"
    r"|address|street|flat|town|city|county|state|post ?code|zip|birth|dob|created|logged|raised|received"
    r"|reported|updated|modified|joined|hired?|expiry|expires|invoiced?|last (?:service|serviced|job))\b"
)


def by_name(title: str, sheet: Sheet) -> Heading | None:
    """The column of which this is the name, or one of the other names."""
    spelling, bracket = heading(title)
    if sheet is ORDER_SHEET and (special := re.fullmatch(r"(?i)service for (.+?)( ?\(.*)?", title)):
        return Heading(f"service:{special[1]}", bracket)
    if spelling == "time" and bracket in MINUTES_IN:
        spelling = "service"
    name = _SPELLINGS[sheet.kind].get(spelling)
    return Heading(name, bracket) if name else None


def by_words(title: str, sheet: Sheet) -> Heading | None:
    text, unit = _plain_words(title)
    if sheet is TEAM_SHEET and re.fullmatch(rf"{WEEKDAY}(?: hours| shift)?", text):
        return Heading(WEEKDAYS[weekday(text)], "")
    if (
        sheet is ORDER_SHEET
        and unit in MINUTES_IN
        and re.fullmatch("(?:job|service|delivery)?(?: ?time)?", text)
    ):
        return Heading("service", unit)
    if sheet is TEAM_SHEET and unit in MINUTES_IN and re.fullmatch(r"(?:shift|work|working)?", text):
        return Heading("shift", "")
    if sheet is TEAM_SHEET and text == "max" and unit:
        return Heading(
            "max duration" if unit in MINUTES_IN else "max distance" if unit in KILOMETRES_IN else "capacity",
            unit,
        )
    for name, pattern in sheet.patterns.items():
        if match := re.fullmatch(pattern, text):
            amount = next(filter(None, match.groupdict().values()), "")
            return Heading(name, unit or ("h" if "hours" in text else amount))
    return None


def is_name(title: str, sheet: Sheet) -> bool:
    return bool(re.fullmatch(sheet.names, _plain_words(title)[0]))


def resembles_rule(title: str, sheet: Sheet) -> bool:
    text, unit = _plain_words(title)
    if _FOR_PEOPLE.search(text) or re.fullmatch(sheet.names, text):
        return False
    words = text.split()
    return (
        unit in MINUTES_IN
        or not sheet.rule_words.isdisjoint(words)
        or any(_misspells(word, sheet.rule_words) for word in words if len(word) > 4)
        or misspelt(title, sheet) is not None
    )


def misspelt(title: str, sheet: Sheet) -> str | None:
    """The column whose name this is, but for a slip."""
    known = _SPELLINGS[sheet.kind]
    return known.get(_misspells(heading(title).name, frozenset(known)) or "")


def _misspells(word: str, known: frozenset[str]) -> str | None:
    shuffled = [other for other in sorted(known) if len(other) > 2 and sorted(other) == sorted(word)]
    return nearest(word, [other for other in known if len(other) > 3], cutoff=0.82) or next(
        iter(shuffled), None
    )


@lru_cache(4096)
def _plain_words(title: str) -> tuple[str, str]:
    """The words that matter, and the unit that stands in brackets or last."""
    unit = heading(title).bracket
    text = re.sub(r"[(\[].*[)\]]|['’]", "", as_figures(title)).replace("#", " id ")
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold())
    if not unit and words and words[-1] in _UNITS:
        unit = words.pop()
    text = " ".join(words).removesuffix(" in")
    for word, others in _SAME.items():
        text = re.sub(rf"\b(?:{others})\b", word, text)
    return " ".join(text.split()), unit


_SPELLINGS = {sheet.kind: spellings(sheet.columns) for sheet in (ORDER_SHEET, TEAM_SHEET)}
