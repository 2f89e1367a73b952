"""Some cycles as one `Day`, for the mechanism that plans one day, and the way back.

The first cycle keeps its ids and its times, so it may have a past. Each later one adds its teams as further
vehicles, with their times shifted. A team that is off counts as out.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from itertools import chain
from typing import TypeVar

from mstserver.domain.disturbance import AddOrder
from mstserver.domain.mission import Link, Order, Team
from mstserver.domain.plan import Day, Reason, Unserved
from mstserver.domain.route import Route
from mstserver.domain.state import State
from mstserver.planning.week import places, shifting
from mstserver.planning.week.members import NEW, Addition, Choices, Members
from mstserver.planning.week.merging import Vehicles, merged_mission, merged_order, unused

Record = TypeVar("Record", Order, Team)

_NO_CHOICES = Choices()


class Span:
    """`day` is the merged day, without the `additions`; `requests` asks for those in its terms.

    `begun` is the last cycle whose promises stay in it. `Members` explains the other options.
    """

    def __init__(
        self,
        state: State,
        cycles: Sequence[int],
        additions: Sequence[Addition] = (),
        choices: Choices = _NO_CHOICES,
        *,
        begun: int | None = None,
        relaxed: bool = False,
        after_fact: bool = False,
    ) -> None:
        self.state, self.cycles, self.now = state, cycles, state.time_in(cycles[0])
        self._additions, self._period = additions, state.mission.period
        self._days = {cycle: state.day(cycle) for cycle in cycles}
        self._first, self._several = self._days[cycles[0]], len(cycles) > 1
        begun = state.cycle if begun is None else begun
        self.members = Members(
            state, cycles, additions, choices, begun=begun, relaxed=relaxed, after_fact=after_fact
        )
        self.vehicles = Vehicles(state, cycles)
        self._name_orders()
        self.named = {member.name: member for member in self.members}
        self._orders = {
            name: merged_order(member, self.vehicles, relaxed) for name, member in self.named.items()
        }
        count = cycles[-1] - cycles[0] + 1
        rush_hours = (roads.traffic for roads in self._first.network.roads.values() if self._several)
        self._traffic = {own: own.repeated(self._period, count) for own in rush_hours if own}
        self.day = self._merged()

    def requests(self, displace: bool = True) -> tuple[AddOrder, ...]:
        """Each link comes with the later of its new orders."""
        requests, known = [], set(self.day.orders)
        links = self._links(new=True)
        for addition in self._additions:
            name = self.members.new[addition.request.order_id].name
            known.add(name)
            own = tuple(link for link in links if name in link[:2] and known.issuperset(link[:2]))
            requests.append(
                AddOrder(
                    addition.request.path,
                    order_id=name,
                    order=self._orders[name],
                    links=own,
                    displace=displace and addition.request.displace,
                )
            )
        return tuple(requests)

    def key(self, name: str) -> str:
        return self.named[name].order.id if name in self.named else name

    def reason(self, reason: Reason) -> Reason:
        """With the real ids of orders and teams."""
        if not self._several:
            return reason
        return reason._replace(
            orders=tuple(dict.fromkeys(map(self.key, reason.orders))),
            teams=tuple(dict.fromkeys(self.vehicles.real[team][1] for team in reason.teams)),
        )

    def entry(self, entry: Unserved) -> Unserved:
        return entry._replace(reason=self.reason(entry.reason)) if self._several else entry

    def choices(self, merged: Day) -> Choices:
        """The cycles and the teams that a plan of the merged day has given to the orders."""
        crews = {self.key(name): [self.vehicles.real[v] for v in crew] for name, crew in merged.crews.items()}
        return Choices(
            {key: crew[0][0] for key, crew in crews.items()},
            {key: tuple(team for _, team in crew) for key, crew in crews.items()},
        )

    def split(self, merged: Day) -> State:
        """The state in which the cycles have this plan. A day that has not changed stays the same object."""
        days, homes = self._split_days(merged) if self._several else self._split_one(merged)
        inside: dict[int, list[Link]] = {cycle: [] for cycle in self.cycles}
        across: list[Link] = []
        for link, ends in self._all_links(merged, homes):
            (inside[ends[0]] if ends[0] == ends[1] else across).append(link)
        for cycle, day in days.items():
            before = self._days[cycle]
            day = replace(
                day, links=before.links if {*before.links} == {*inside[cycle]} else tuple(inside[cycle])
            )
            days[cycle] = before if self._several and _same(day, before) else day
        changed = {cycle: day for cycle, day in days.items() if day is not self._days[cycle]}
        links = self.state.links if {*across} == {*self.state.links} else tuple(across)
        return replace(self.state.with_days(changed), links=links)

    def _name_orders(self) -> None:
        calendar = self.state.mission.calendar
        taken = set(self._first.orders)
        for member in chain(self.members.new.values(), self.members.old.values()):
            key = member.name = member.order.id
            if member.home != self.cycles[0] and key in taken:
                member.name = unused(f"{key} on {calendar.name(member.home or self.cycles[-1])}", taken)
            taken.add(member.name)

    def _links(self, new: bool) -> tuple[Link, ...]:
        links = self.members.links
        return tuple(
            link._replace(first=first.name, second=second.name)
            for link, first, second in links
            if (NEW in (first.home, second.home)) == new
        )

    def _merged(self) -> Day:
        first = self._first
        orders = {name: self._orders[name] for name, member in self.named.items() if member.home != NEW}
        out = frozenset(
            name
            for name, (cycle, team) in self.vehicles.real.items()
            if self._days[cycle].teams[team].off or team in self._days[cycle].out
        )
        needed = set().union(*(_places_of(addition.request) for addition in self._additions))
        sources = chain((addition.network for addition in self._additions), places.networks(self.state))
        if not self._several:
            day = places.knowing(first, needed, sources)
            return replace(day, orders={**day.orders, **orders}, out=out) if orders or out != day.out else day
        teams, routes, unserved = {}, dict(first.routes), dict(first.unserved)
        former = dict(first.former_teams)
        for cycle, day in self._days.items():
            offset, ids = self.vehicles.offset(cycle), self.vehicles.ids[cycle]
            for key, team in day.teams.items():
                teams[ids[key]] = replace(
                    team, id=ids[key], **shifting.team_fields(team, offset, self._period)
                )
            if offset:
                names = {key: self.members.old[cycle, key].name for key in day.orders}
                routes.update(
                    (ids[key], shifting.route(day.route(key), offset, names, self._traffic))
                    for key in day.teams
                )
                unserved.update((names[key], entry) for key, entry in day.unserved.items())
                had = ((key, crew) for key, crew in day.former_teams.items() if key in names)
                former.update((names[key], tuple(ids[team] for team in crew)) for key, crew in had)
                needed |= places.used_by(day)
        network = places.with_places(first.network, needed, sources)
        return replace(
            first,
            mission=merged_mission(self.state.mission, self.cycles[0]),
            network=network.repeated(self._period, self.cycles[-1] - self.cycles[0] + 1),
            teams=teams,
            orders=orders,
            links=self._links(new=False),
            out=out,
            routes=routes if any(route.stops for route in routes.values()) else {},
            unserved=unserved,
            former_teams=former,
        )

    def _real_order(self, name: str, result: Order, cycle: int) -> Order:
        member = self.named.get(name)
        if member is None:
            return result
        return restored(result, self._orders[name], member.terms(cycle, self._period))

    def _split_one(self, merged: Day) -> tuple[dict[int, Day], dict[str, int]]:
        (cycle,), orders, cancelled = self.cycles, merged.orders, merged.cancelled
        if self.named:
            orders, cancelled = (
                {key: self._real_order(key, order, cycle) for key, order in own.items()}
                for own in (orders, cancelled)
            )
        idle = {key for key, team in merged.teams.items() if team.off} - self._first.out
        day = replace(merged, orders=orders, cancelled=cancelled, out=merged.out - idle)
        return {cycle: day}, dict.fromkeys(orders, cycle) if self.named or merged.links else {}

    def _split_days(self, merged: Day) -> tuple[dict[int, Day], dict[str, int]]:
        orders: dict[int, dict[str, Order]] = {cycle: {} for cycle in self.cycles}
        unserved: dict[int, dict[str, Unserved]] = {cycle: {} for cycle in self.cycles}
        homes = {}
        for name, result in merged.orders.items():
            member, crew = self.named[name], merged.crews.get(name)
            cycle = homes[name] = self.vehicles.real[crew[0]][0] if crew else member.home or self.cycles[0]
            key = member.order.id
            orders[cycle][key] = self._real_order(name, result, cycle)
            if entry := merged.unserved.get(name):
                unserved[cycle][key] = entry if entry is self.day.unserved.get(name) else self.entry(entry)
        keys = {name: member.order.id for name, member in self.named.items()}
        days = {}
        for cycle, before in self._days.items():
            ids, offset = self.vehicles.ids[cycle], self.vehicles.offset(cycle)
            routes = {
                team: self._real_route(merged, name, before.route(team), offset, keys)
                for team, name in ids.items()
            }
            former = {
                keys[name]: tuple(self.vehicles.real[v][1] for v in crew if self.vehicles.real[v][0] == cycle)
                for name, crew in merged.former_teams.items()
                if homes.get(name) == cycle
            }
            day = replace(
                before if offset else merged,
                mission=before.mission,
                network=before.network,
                teams={
                    t: restored(merged.teams[v], self.day.teams[v], before.teams[t]) for t, v in ids.items()
                },
                orders=orders[cycle],
                out=before.out,
                routes=routes,
                unserved=unserved[cycle],
                engine=merged.engine,
                optimal=merged.optimal and self.members.exact and not self.members.open_choices,
                warnings=() if offset else merged.warnings,
                former_teams={key: crew for key, crew in former.items() if crew},
            )
            new = (_places_of(a.request) for a in self._additions if a.request.order_id in day.orders)
            needed = {order.location for order in day.orders.values()}.union(*new)
            days[cycle] = places.knowing(day, needed, [merged.network])
        return days, homes

    def _real_route(self, merged: Day, name: str, old: Route, offset: int, keys: Mapping[str, str]) -> Route:
        route, real = merged.route(name), {repeated: own for own, repeated in self._traffic.items()}
        return old if route is self.day.route(name) else shifting.route(route, -offset, keys, real)

    def _all_links(self, merged: Day, homes: Mapping[str, int]) -> list[tuple[Link, tuple[int, int]]]:
        """Every link between cycles and every link of the span whose orders remain, with their cycles."""

        def home(key: str, before: int) -> int | None:
            member = self.members.old.get((before, key))
            return homes.get(member.name if member else key) if before in self.cycles else before

        state, found = self.state, []
        if self._several:
            own = [(link, cycle, cycle) for cycle, day in self._days.items() for link in day.links]
        else:
            own = [(link, self.cycles[0], self.cycles[0]) for link in merged.links]
        for link, one, other in (
            *own,
            *((k, state.homes[k.first], state.homes[k.second]) for k in state.links),
        ):
            found.append((link, (home(link.first, one), home(link.second, other))))
        for link, ends in self.members.brought:
            if link not in merged.links or self._several:
                first, second = (homes.get(e.name) if e.home in (NEW, *self.cycles) else e.home for e in ends)
                found.append((link, (first, second)))
        return [(link, (first, second)) for link, (first, second) in found if first and second]


def _places_of(request: AddOrder) -> set[str]:
    """A cycle that takes a new place takes the other ends of its roads too, or those would be lost."""
    return {request.order.location, *(end for _, edge in request.edges for end in edge[:2])}


def restored(result: Record, given: Record, real: Record) -> Record:
    """The real record, with whatever planning has changed in the one that it was given."""
    if result is given:
        return real
    changed = (f.name for f in fields(real) if getattr(result, f.name) != getattr(given, f.name))
    return replace(real, **{name: getattr(result, name) for name in changed})


def _same(day: Day, before: Day) -> bool:
    same_routes = all(day.route(team) == before.route(team) for team in day.teams)
    terms = (day.orders, day.unserved, day.links, day.teams)
    return same_routes and terms == (before.orders, before.unserved, before.links, before.teams)
