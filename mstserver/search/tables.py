"""Turns a problem into the tables that compiled code reads. Nothing here is quadratic in the orders."""

from __future__ import annotations

from typing import Any

import numpy as np

from mstserver.domain.ticks import FOREVER
from mstserver.problem.arrays import ANY_TEAM, Flags, Ints, Problem, Windows
from mstserver.search.compiler.layout import Index, record, rows, scratch
from mstserver.search.state import NONE, Search
from mstserver.search.state.facts import BACK, BEGIN, VISIT, Order, Rules, Task, Team, Tie, Window
from mstserver.search.state.plan import Item, LinkedStop, Route, Score
from mstserver.search.state.scratch import (
    Change,
    Gap,
    InitialVisit,
    Level,
    Mark,
    OrderMark,
    Run,
    Step,
    TeamMark,
    TimedStop,
    Transfer,
)
from mstserver.search.state.tuning import Tuning

SYMMETRY_SAMPLE = 16


class Tables:
    """The problem's part of a `Search`, which all threads share."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        crews, orders, teams = problem.crews, problem.orders, problem.teams
        sizes = _largest_crews(problem)
        self.owners = np.concatenate([np.arange(len(sizes)), np.repeat(np.arange(len(sizes)), sizes - 1)])
        tie_owners, ties = _ties(problem, sizes)
        order_table = _orders(problem, sizes, tie_owners, ties)
        able = _able(problem, order_table)
        order_table["team_bits"] = _team_bits(able)
        visits = _tasks(problem, self.owners, order_table)
        self.fields: dict[str, Any] = {
            "rules": _rules(problem, visits, able),
            "orders": order_table,
            "tasks": visits,
            "teams": _teams(problem, len(self.owners)),
            "ties": ties,
            "places": _array(orders.location),
            "duration": _array(problem.roads.duration, np.int32),
            "cost": _array(problem.roads.cost, np.int32),
            "window_offsets": _array(problem.windows.offsets),
            "windows": _windows(problem.windows),
            "break_duration": _array(problem.breaks.duration),
            "break_offsets": _array(problem.break_windows.offsets),
            "break_windows": _windows(problem.break_windows),
            "covers": _array(crews.covers, np.int32),
            "able": able,
            "pinned": _array(crews.pinned, np.bool_),
            "previous_crew": _array(crews.previous_crew, np.bool_),
            "same_team_as_past": _array(
                problem.same_team_as_past.teams[np.argsort(problem.same_team_as_past.order)], np.bool_
            ),
            "delivery": _array(orders.delivery),
            "pickup": _array(orders.pickup),
            "capacity": _array(teams.capacity),
            "delivery_room": _array(teams.delivery_room),
        }

    def empty_search(self, tuning: Tuning, listed: int) -> Search:
        """A search with no visits, and room in `listing` for that many entries besides its own."""
        rules = self.fields["rules"]
        nodes, orders, teams = rules.node_count, rules.order_count, rules.team_count
        loads = (teams, rules.dimensions)
        peaks = (nodes if rules.has_pickups else 0, rules.dimensions)
        stops, room = self._stops(), 8 * nodes + 1024
        return Search(
            **self.fields,
            score=record(Score, required_missing=np.count_nonzero(self.problem.orders.required)),
            stops=stops,
            routes=rows(Route, teams, room=_first_column(self.problem.teams.delivery_room)),
            delivered=np.zeros(loads, np.int64),
            peak_before=scratch(int, *peaks),
            peak_after=scratch(int, *peaks),
            kept_score=record(Score),
            kept_stops=scratch(LinkedStop, nodes),
            kept_routes=scratch(Route, teams),
            kept_delivered=scratch(int, *loads),
            best_score=record(Score),
            best_routes=scratch(Route, teams),
            best_stops=scratch(LinkedStop, nodes),
            absent=scratch(Index, 2, orders),
            tuning=tuning,
            run=record(Run, trail_room=room, gap_room=room),
            marks=rows(Mark, nodes),
            team_marks=rows(TeamMark, teams),
            order_marks=rows(OrderMark, orders, position=NONE, given_to=NONE, weight=tuning.first_weight),
            neighbours=scratch(Index, orders, tuning.neighbours),
            nearness=scratch(float, tuning.neighbours),
            nearby=scratch(Index, 2 * nodes + 2),
            noted=scratch(Index, nodes),
            transfers=scratch(Transfer, nodes),
            queue=scratch(Index, nodes),
            trail=scratch(Change, room),
            gaps=scratch(Gap, room),
            job=scratch(Index, orders),
            floors=scratch(float, orders),
            levels=scratch(Level, nodes),
            steps=scratch(Step, nodes),
            timed_stops=scratch(TimedStop, nodes),
            stale=scratch(Index, teams),
            dirty=scratch(Index, teams),
            unsaved=scratch(Index, teams),
            pool=scratch(Index, orders),
            focus=scratch(Index, orders),
            initial_visits=scratch(InitialVisit, orders),
            listing=scratch(Item, nodes + len(self.problem.breaks.duration) + listed),
        )

    def _stops(self) -> Any:
        problem, teams = self.problem, self.fields["teams"]
        places = [problem.orders.location[self.owners], problem.teams.start, problem.teams.end]
        location = np.concatenate(places)
        stops = rows(LinkedStop, len(location), previous=NONE, next=NONE, team=NONE, location=location)
        stops["start"] = self.fields["tasks"]["opening"]
        begins, backs = np.split(stops[len(self.owners) :], 2)
        begins["team"] = backs["team"] = np.arange(len(teams))
        begins["next"], backs["previous"] = teams["back"], teams["begin"]
        begins["next_break"], backs["next_break"] = teams["first_break"], teams["last_break"]
        backs["leg_cost"] = teams["idle_cost"] - teams["fixed_cost"]
        return stops


def _array(array: Any, dtype: Any = np.int64) -> Any:
    return np.ascontiguousarray(array, dtype)


def _first_column(loads: Ints) -> Ints | int:
    return loads[:, 0] if loads.shape[1] else 0


def _windows(windows: Windows) -> Any:
    earliest, latest = windows.earliest_start, windows.latest_start
    return rows(Window, len(earliest), earliest_start=earliest, latest_start=latest)


def _count(flags: Flags) -> Ints:
    """The true entries of each row. Most such matrices are empty, which is quick to see."""
    return np.count_nonzero(flags, axis=1) if flags.any() else np.zeros(len(flags), np.int64)


def _largest_crews(problem: Problem) -> Ints:
    """Besides the pins, each member of a crew is there for one need or to make up `min_teams`."""
    crews = problem.crews
    members, pins = crews.min_teams.copy(), _count(crews.pinned)
    needs = np.bitwise_count(crews.needs)
    several = np.flatnonzero(needs > 1)
    covers = crews.covers[several]
    shared = several[((covers != 0) & (covers != crews.needs[several, None].astype(np.int32))).any(axis=1)]
    members[shared] = np.maximum(members[shared], needs[shared])
    held = np.flatnonzero(pins)
    covered = np.bitwise_or.reduce(crews.covers[held] * crews.pinned[held], axis=1)
    enough = held[(covered == crews.needs[held]) & (pins[held] >= crews.min_teams[held])]
    members[enough] = 0
    return np.maximum(1, np.minimum(members + pins, len(problem.team_ids)))


def _ties(problem: Problem, sizes: Ints) -> tuple[Ints, Any]:
    links = problem.links
    joint = np.flatnonzero((sizes > 1) & ~problem.orders.separate)
    zeros = np.zeros_like(joint)
    owners = np.concatenate([links.first, links.second, joint])
    ties = rows(
        Tie,
        len(owners),
        other=np.concatenate([links.second, links.first, joint]),
        lead=np.concatenate([links.min_lag, -links.max_lag, zeros]),
        trail=np.concatenate([-links.max_lag, links.min_lag, zeros]),
        teams=np.concatenate([links.teams, links.teams, zeros + ANY_TEAM]),
    )
    sequence = np.argsort(owners, kind="stable")
    return owners[sequence], ties[sequence]


def _offsets(owners: Ints, count: int) -> Ints:
    return np.concatenate([[0], np.cumsum(np.bincount(owners, minlength=count))])


def _groups(problem: Problem) -> Ints:
    """Swapping the successors of two orders in different rings joins the rings."""
    links, mates = problem.links, np.arange(len(problem.order_ids))
    leaders: dict[int, int] = {}

    def leader(order: int) -> int:
        while (above := leaders.get(order, order)) != order:
            leaders[order] = leaders.get(above, above)
            order = above
        return order

    bonds = links.both_or_neither
    for one, other in zip(links.first[bonds].tolist(), links.second[bonds].tolist(), strict=True):
        if leader(one) != leader(other):
            leaders[leader(one)] = leader(other)
            mates[one], mates[other] = mates[other], mates[one]
    return mates


def _orders(problem: Problem, sizes: Ints, tie_owners: Ints, ties: Any) -> Any:
    orders, crews, count = problem.orders, problem.crews, len(sizes)
    tie_offsets, company_offsets = (
        _offsets(tie_owners, count),
        _offsets(problem.same_team_as_past.order, count),
    )
    pins = _count(crews.pinned)
    solo = (sizes == 1) & (crews.min_teams == 1)
    has_team_links = np.bincount(tie_owners[ties["teams"] != ANY_TEAM], minlength=count) > 0
    is_bound = (crews.needs != 0) | (pins > 0) | has_team_links | (np.diff(company_offsets) > 0)
    largest = np.maximum(1, problem.teams.capacity.max(axis=0, initial=1))
    return rows(
        Order,
        count,
        prize=orders.prize,
        needs=crews.needs,
        load=_first_column(orders.delivery),
        size=(np.maximum(orders.delivery, orders.pickup) / largest).max(axis=1, initial=0),
        min_teams=crews.min_teams,
        pins=pins,
        next_in_group=_groups(problem),
        first_tie=tie_offsets[:-1],
        last_tie=tie_offsets[1:],
        first_past_team_link=company_offsets[:-1],
        last_past_team_link=company_offsets[1:],
        required=orders.required,
        separate=orders.separate,
        solo=solo,
        anyone=solo & ~is_bound & crews.allowed.all(axis=1),
        has_team_links=has_team_links,
        was_planned=problem.prices.move != 0 and crews.previous_crew.any(axis=1),
    )


def _able(problem: Problem, order_table: Any) -> Flags:
    crews = problem.crews
    able = np.array(crews.allowed, np.bool_, order="C")
    bound = np.flatnonzero((order_table["needs"] != 0) | (order_table["pins"] > 0))
    facts, covers, pinned = order_table[bound, None], crews.covers[bound], crews.pinned[bound]
    needs = facts["needs"].astype(np.int32)
    alone = (covers & needs == needs) & (pinned | (facts["pins"] == 0))
    helps = (covers != 0) | pinned | (facts["min_teams"] > 1)
    able[bound] &= (alone & facts["solo"]) | (helps & ~facts["solo"])
    return able


def _team_bits(able: Flags) -> Ints:
    packed = np.packbits(able, axis=1)
    words = np.zeros((len(able), packed.shape[1] // 8 * 8 + 8), np.uint8)
    words[:, : packed.shape[1]] = packed
    return np.bitwise_or.reduce(words.view(np.int64), axis=1)


def _seems_symmetric(matrix: Any) -> bool:
    """Only bounds rely on this, so a sample of a large matrix will do. Its first rows are often bases."""
    step = 1 if len(matrix) <= SYMMETRY_SAMPLE**2 else len(matrix) // SYMMETRY_SAMPLE
    return np.array_equal(matrix[::step], matrix[:, ::step].T)


def _teams_differ(problem: Problem, able: Flags) -> bool:
    teams = problem.teams
    alike = all((column == column[:1]).all() for column in teams)
    return not alike or len(problem.breaks.duration) > 0 or not (able == able[:, :1]).all()


def _tasks(problem: Problem, owners: Ints, order_table: Any) -> Any:
    orders, windows, teams = problem.orders, problem.windows, problem.teams
    count, nodes = len(order_table), np.arange(len(owners))
    table = rows(Task, len(owners) + 2 * len(teams.ready), order=NONE, sibling=NONE)
    table["due"] = table["previous_start"] = table["closing"] = FOREVER
    visits = table[: len(owners)]
    begins, backs = np.split(table[len(owners) :], 2)
    # An opening before every possible start makes `starts` look at the closing at least once.
    begins["opening"], backs["opening"], backs["closing"] = teams.ready, -FOREVER, teams.latest_return
    first, last = windows.offsets[owners], windows.offsets[owners + 1]
    visits["opening"] = np.where(last > first, np.append(windows.earliest_start, 0)[first], -FOREVER)
    visits["closing"] = np.where(last > first, np.append(windows.latest_start, 0)[last - 1], -FOREVER)
    visits["has_several_windows"] = last - first > 1
    begins["kind"], visits["kind"], backs["kind"] = BEGIN, VISIT, BACK
    visits["order"], visits["service"] = owners, orders.service[owners]
    visits["has_ties"] = (order_table["last_tie"] > order_table["first_tie"])[owners]
    is_priced = (nodes < count) | orders.separate[owners]
    visits["due"] = np.where(is_priced, orders.due[owners], FOREVER)
    visits["late_price"] = orders.late_price[owners]
    if problem.prices.shift:
        visits["previous_start"] = np.where(is_priced, orders.previous_start[owners], FOREVER)
    further = nodes[count:]
    follows_on = (further > count) & (owners[further - 1] == owners[further])
    visits["sibling"][np.where(follows_on, further - 1, owners[further])] = further
    return table


def _teams(problem: Problem, visit_count: int) -> Any:
    teams, breaks, count = problem.teams, problem.breaks, len(problem.team_ids)
    rest = np.concatenate([[0], np.cumsum(breaks.duration)])
    return rows(
        Team,
        count,
        max_duration=teams.max_duration,
        max_visits=teams.max_visits,
        break_time=np.diff(rest[breaks.offsets]),
        speed_factor=teams.speed_factor,
        fixed_cost=teams.fixed_cost,
        idle_cost=teams.idle_cost,
        begin=visit_count + np.arange(count),
        back=visit_count + count + np.arange(count),
        first=teams.first,
        first_break=breaks.offsets[:-1],
        last_break=breaks.offsets[1:],
        may_idle=teams.may_idle,
    )


def _rules(problem: Problem, visits: Any, able: Flags) -> Any:
    has_breaks = len(problem.breaks.duration) > 0
    prices_time = (visits["due"] < FOREVER).any() or (visits["previous_start"] < FOREVER).any()
    has_pickups, has_crews = problem.orders.pickup.any(), (visits["sibling"] != NONE).any()
    is_coupled = has_crews or visits["has_ties"].any() or (problem.teams.max_duration < FOREVER).any()
    late_prices = visits["late_price"][visits["due"] < FOREVER]
    return record(
        Rules,
        order_count=len(problem.order_ids),
        team_count=len(problem.team_ids),
        node_count=len(visits),
        dimensions=problem.teams.capacity.shape[1],
        worst_lateness=problem.prices.worst_lateness,
        move=problem.prices.move,
        shift=problem.prices.shift,
        has_pickups=has_pickups,
        has_breaks=has_breaks,
        symmetric=all(map(_seems_symmetric, problem.roads)),
        prices_time=prices_time,
        least_late_price=late_prices.min() if len(late_prices) else 0.0,
        has_crews=has_crews,
        is_plain=not (is_coupled or has_breaks or has_pickups or prices_time),
        has_speed_factors=(problem.teams.speed_factor != 1).any(),
        teams_differ=_teams_differ(problem, able),
    )
