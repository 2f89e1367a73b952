"""The tables about orders: their facts, their ties and what they need of each other."""

from __future__ import annotations

from typing import Any

import numpy as np

from mstserver.domain.ticks import FOREVER
from mstserver.problem.arrays import ANY_TEAM, Flags, Ints, Problem
from mstserver.search.compiler.layout import Index, contiguous, rows, unused
from mstserver.search.state import NONE
from mstserver.search.state.facts import (
    Order,
    Tie,
)


def order_fields(problem: Problem, sizes: Ints) -> dict[str, Any]:
    """`sizes` are the `largest_crews`."""
    orders, crews, past = problem.orders, problem.crews, problem.same_team_as_past
    tie_owners, ties = _ties(problem, sizes)
    table = _orders(problem, sizes, tie_owners, ties)
    able = _able(problem, table)
    table["team_bits"] = _team_bits(able)
    needing, needed = _needs(problem)
    _span(table, "prerequisite", needing)
    _span(table, "dependant", needed)
    lengths = problem.durations
    return {
        "orders": table,
        "ties": ties,
        "prerequisites": contiguous(Index, needed[np.argsort(needing)]),
        "dependants": contiguous(Index, needing[np.argsort(needed)]),
        "locations": contiguous(int, orders.location),
        "covers": contiguous(Index, crews.covers),
        "able": able,
        "pinned": contiguous(bool, crews.pinned),
        "previous_crew": contiguous(bool, crews.previous_crew),
        "first_trip": contiguous(bool, problem.releases.first_trip) if problem.releases else unused(bool),
        "service": contiguous(int, lengths.service) if lengths else unused(int),
        "setup": contiguous(int, lengths.setup) if lengths else unused(int),
        "visit_cost": unused(float) if problem.visit_cost is None else contiguous(float, problem.visit_cost),
        "same_team_as_past": contiguous(bool, past.teams[np.argsort(past.order)]),
        "delivery": contiguous(int, orders.delivery),
        "pickup": contiguous(int, orders.pickup),
        "cargo": _add_shipments(problem, table),
    }


def _count(flags: Flags) -> Ints:
    """The true entries of each row. Most such matrices are empty, which is quick to see."""
    return np.count_nonzero(flags, axis=1) if flags.any() else np.zeros(len(flags), np.int64)


def largest_crews(problem: Problem) -> Ints:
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


def _span(table: Any, name: str, owners: Ints) -> None:
    """Sets each order's `first_` and `last_` row in a table that is sorted by these owners."""
    if len(owners):
        counts = np.bincount(owners, minlength=len(table))
        table[f"last_{name}"] = np.cumsum(counts)
        table[f"first_{name}"] = table[f"last_{name}"] - counts


def _needs(problem: Problem) -> tuple[Ints, Ints]:
    """Pairs of an order and one without which it may not be served."""
    links, shipments = problem.links, problem.shipments
    one, other = links.first[links.both_or_neither], links.second[links.both_or_neither]
    if shipments:
        whole = shipments.pickup != NONE
        one, other = np.append(one, shipments.pickup[whole]), np.append(other, shipments.delivery[whole])
    needing, needed = np.append(one, other), np.append(other, one)
    if problem.only_if:
        return np.append(needing, problem.only_if.order), np.append(needed, problem.only_if.needs)
    return needing, needed


def _orders(problem: Problem, sizes: Ints, tie_owners: Ints, ties: Any) -> Any:
    orders, crews, count = problem.orders, problem.crews, len(sizes)
    pins, solo = _count(crews.pinned), (sizes == 1) & (crews.min_teams == 1)
    has_team_links = np.bincount(tie_owners[ties["teams"] != ANY_TEAM], minlength=count) > 0
    is_bound = (crews.needs != 0) | (pins > 0) | has_team_links
    is_bound[problem.same_team_as_past.order] = True
    size = _size(problem, np.maximum(orders.delivery, orders.pickup))
    counts_moves = problem.prices.move != 0 or problem.max_moves < FOREVER
    table = rows(
        Order,
        count,
        prize=orders.prize,
        needs=crews.needs,
        load=orders.delivery[:, 0] if orders.delivery.shape[1] else 0,
        service=orders.service,
        release=problem.releases.time if problem.releases else 0,
        due_finish=problem.durations.due_finish if problem.durations else FOREVER,
        value=0 if problem.value is None else problem.value,
        size=size,
        min_teams=crews.min_teams,
        pins=pins,
        other_end=NONE,
        required=orders.required,
        separate=orders.separate,
        solo=solo,
        anyone=solo & ~is_bound & crews.allowed.all(axis=1),
        has_team_links=has_team_links,
        has_goods=size > 0,
        must_pay=(orders.prize == 0) & ~orders.required,
        was_planned=counts_moves and crews.previous_crew.any(axis=1),
    )
    _span(table, "tie", tie_owners)
    _span(table, "past_team_link", problem.same_team_as_past.order)
    return table


def _size(problem: Problem, loads: Ints) -> Any:
    return (loads / problem.teams.capacity.max(axis=0, initial=1)).max(axis=1, initial=0)


def _add_shipments(problem: Problem, table: Any) -> Any:
    """Notes the ends of shipments in the orders' table, and returns `cargo`."""
    if (shipments := problem.shipments) is None:
        return unused(int)
    whole = shipments.pickup != NONE
    pickups, cargo = shipments.pickup[whole], np.zeros(problem.orders.delivery.shape, np.int64)
    cargo[shipments.delivery], cargo[pickups] = -shipments.load, shipments.load[whole]
    table["other_end"][shipments.delivery] = shipments.pickup
    table["other_end"][pickups], table["is_pickup"][pickups] = shipments.delivery[whole], True
    table["size"] = np.maximum(table["size"], _size(problem, np.abs(cargo)))
    return cargo


def _able(problem: Problem, order_table: Any) -> Flags:
    crews = problem.crews
    able = np.array(crews.allowed, np.bool_, order="C")
    bound = np.flatnonzero((order_table["needs"] != 0) | (order_table["pins"] > 0))
    facts, covers, pinned = order_table[bound, None], crews.covers[bound], crews.pinned[bound]
    needs = facts["needs"].astype(np.int32)
    alone = (covers & needs == needs) & (pinned | (facts["pins"] == 0))
    helps = (covers != 0) | pinned | (facts["min_teams"] > 1)
    able[bound] &= (alone & facts["solo"]) | (helps & ~facts["solo"])
    if problem.max_moves <= 0:
        able &= crews.previous_crew | ~order_table["was_planned"][:, None]
    return able


def _team_bits(able: Flags) -> Ints:
    packed = np.packbits(able, axis=1)
    words = np.zeros((len(able), packed.shape[1] // 8 * 8 + 8), np.uint8)
    words[:, : packed.shape[1]] = packed
    return np.bitwise_or.reduce(words.view(np.int64), axis=1)
