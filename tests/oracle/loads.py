"""What a team has on board, by "Loads and refills" and "Shipments" in docs/concepts.md.

A course is a sequence of stops: the ids of orders, and Refills. Amounts are pairs, as in the random missions.
"""

from itertools import zip_longest
from typing import NamedTuple

NOTHING = (0, 0)


class Refill(NamedTuple):
    location: str


def orders_in(course):
    return tuple(stop for stop in course if not isinstance(stop, Refill))


def trips(course):
    """The orders between one refill and the next."""
    found = [[]]
    for stop in course:
        if isinstance(stop, Refill):
            found.append([])
        else:
            found[-1].append(stop)
    return found


def total(amounts):
    return tuple(map(sum, zip_longest(NOTHING, *amounts, fillvalue=0)))


def less(amount, taken):
    return total([amount, [-part for part in taken]])


def within(amount, limit):
    return all(part <= most for part, most in zip(amount, limit, strict=False))


def counts_stock(team):
    return bool(team.refills or team.stock)


def deliveries(terms, names):
    return total(terms.orders[name].delivery for name in names)


def cargo_after(terms, names):
    """The shipments on board once these orders are served."""
    return [link for link in terms.shipments if link.first in names and link.second not in names]


def loads(terms, course, goods):
    """The load at take-off and after each stop. `goods` is what the team loads for each trip."""
    found, served = [], set()
    for own, names in zip(goods, trips(course), strict=True):
        for name in (None, *names):
            if name:
                own = less(total([own, terms.orders[name].pickup]), terms.orders[name].delivery)
                served.add(name)
            found.append(total([own, *(link.cargo for link in cargo_after(terms, served))]))
    return found


def loads_ahead(terms, team, at, course):
    """The load on each leg of the course and on the way home. None if the team cannot carry that.

    Trips that have yet to be loaded take no spare goods, which only ever fill room that is left.
    """
    whole = (*at.course, *course)
    goods = [deliveries(terms, names) for names in trips(whole)]
    counted, current = counts_stock(team) and at.legs, len(trips(at.course)) - 1
    if counted:
        if not within(goods[current], at.goods):
            return None
        goods[current] = at.goods
    found = loads(terms, whole, goods)
    ahead = found[len(at.course) :]
    if counted:
        # Reports can show more on board than fits.
        room = tuple(map(max, team.capacity, ahead[0]))
        return ahead if all(within(load, room) for load in ahead) else None
    return ahead if all(within(load, team.capacity) for load in found) else None


def topped_up(team, needed, peak):
    """What a team loads for a trip that needs these goods, and with only those has that load at most."""
    limits = [team.capacity, *(rest.max_load for rest in team.breaks)]
    spare = [
        max(0, min([stock - needed[d], *(limit[d] - peak[d] for limit in limits if d < len(limit))]))
        for d, stock in enumerate(team.stock)
    ]
    return total([needed, spare])
