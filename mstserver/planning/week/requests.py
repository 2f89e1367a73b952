"""Requests in a mission whose cycles differ or are tied together: new orders, changes and moves."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import fields, replace
from itertools import chain
from typing import NamedTuple

from mstserver.domain import roster, validation
from mstserver.domain.disturbance import AddOrder, ChangeOrder, Request, Verdict
from mstserver.domain.errors import Fault, InvalidInput, invalid
from mstserver.domain.mission import Link, Order
from mstserver.domain.network import Network
from mstserver.domain.plan import Reason, ReasonCode, Unserved
from mstserver.domain.state import State
from mstserver.planning.disturbances.apply import apply_requests
from mstserver.planning.disturbances.requests import Refusal
from mstserver.planning.options import Options
from mstserver.planning.replan import NOT_FOUND
from mstserver.planning.week import cycles as week
from mstserver.planning.week import places
from mstserver.planning.week.editing import Loose, attach, detach, leave_record
from mstserver.planning.week.members import Addition, partner_cycle
from mstserver.planning.week.one_cycle import decide_cycle
from mstserver.planning.week.opening import open_backlog
from mstserver.planning.week.placing import Placement, Placer

DAY_FIELDS = frozenset({"cycle", "last_cycle"})


class Aimed(NamedTuple):
    """A request with its cycle: that which holds the order to change, or a new order's default."""

    request: Request
    cycle: int
    occurrence: bool = False  # it is one cycle's share of a request that holds from now on


def decide_requests(
    state: State, aimed: Sequence[Aimed], placer: Placer, options: Options, alone: bool
) -> Placement:
    """With `alone`, a refused order may join the wait list, or be dropped, as in `decide_day`."""
    new = additions_for(state, _folded(aimed))
    changes = [
        item for item in aimed if isinstance(item.request, ChangeOrder) and item.request.order_id not in new
    ]
    if not placer.disturbance.take_what_fits or not changes:
        return _Batch(state, placer, alone).decide(changes, list(new.values()), options)
    # A change that is left out must leave its order where it was, so each is decided by itself.
    done = Placement(state)
    for number, change in enumerate([*changes, None] if new else changes):
        assert done.state
        batch, share = (
            _Batch(done.state, placer.after(done), False),
            options.time_share(2 / (len(changes) + 2 - number)),
        )
        step = batch.decide([change], [], share) if change else batch.decide([], list(new.values()), options)
        done = done.then(left_out(step, [change.request.order_id] if change else list(new)))
    return done.settled(state)


def left_out(step: Placement, keys: Sequence[str]) -> Placement:
    """A refused step with its orders listed as refused."""
    if step.refusal is None:
        return step
    return replace(step, refused=step.refused or dict.fromkeys(keys, Unserved(step.refusal.reason)))


def as_new(change: ChangeOrder, order: Order, links: tuple[Link, ...]) -> AddOrder:
    """The request for a changed order that has been taken out of its cycle."""
    return AddOrder(**{f.name: getattr(change, f.name) for f in fields(Request)}, order=order, links=links)


def cycles_for(state: State, order: Order, cycle: int) -> tuple[int, ...]:
    """Those in which a new order may be served. `cycle` is the disturbance's."""
    if not order.cycle:
        return (cycle,)
    return tuple(roster.cycles_of(order, state.mission.period, state.cycle))


class _Batch:
    """Changes and new orders that are accepted together or not at all."""

    def __init__(self, state: State, placer: Placer, alone: bool) -> None:
        self.before, self.placer, self.alone = state, placer, alone
        self.done = Placement(state)
        self.lifted: dict[str, Loose] = {}

    @property
    def state(self) -> State:
        assert self.done.state
        return self.done.state

    def decide(self, changes: Sequence[Aimed], new: list[Addition], options: Options) -> Placement:
        additions: dict[str, Addition] = {}
        for change, cycle, _ in changes:
            assert isinstance(change, ChangeOrder)
            share = options.time_share(0.4 / len(changes))
            if change.order_id in additions:
                raise InvalidInput(
                    [Fault(change.path, f"order {change.order_id!r} is moved by an earlier change")]
                )
            step = self._change(change, cycle, additions, share)
            if step:
                return left_out(step, [change.order_id]) if len(changes) + len(new) > 1 else step
        additions.update((addition.request.order_id, addition) for addition in new)
        if not additions:
            return self.done
        step = self.placer.after(self.done).place(self.state, list(additions.values()), options)
        if step.state is None:
            request = changes[0].request if changes else new[0].request
            return self._after_refusal(step, request, additions[request.order_id]) if self.alone else step
        state = step.state
        for key, loose in self.lifted.items():
            if any(
                stop.order == key for route in state.day(loose.cycle).routes.values() for stop in route.stops
            ):
                state = leave_record(state, loose, week.locate(state, key, state.cycle) or loose.cycle)
        return self.done.then(replace(step, state=state))

    def _change(
        self, change: ChangeOrder, cycle: int, additions: dict[str, Addition], options: Options
    ) -> Placement | None:
        """Changes the order where it is, or else lifts it into `additions`. Returns only a refusal."""
        key = change.order_id
        state = open_backlog(self.state, [cycle], options.time_share(0.5))
        cycle = week.locate(state, key, cycle) or cycle
        network = _checked(state, replace(change, fields=_without_days(change)), cycle, [])
        old = state.day(cycle).orders[key]
        order, cycles = changed_terms(state, change, cycle)
        begun = week.has_begun(state, key, cycle)
        if not begun and _has_cargo_aboard(state, key, cycle):
            if cycle not in cycles:
                message = f"the cargo of order {key} is on board, so it cannot go to another cycle"
                return Placement(
                    None, Refusal(Verdict.INFEASIBLE, Reason(ReasonCode.STARTED, message, orders=(key,)))
                )
            begun = True
        if begun or (cycle in cycles and state.homes.get(key) != cycle):
            here = roster.order_on(order, cycle, state.mission.period)
            differing = {f.name: getattr(here, f.name) for f in fields(Order) if f.name != "id"}
            in_place = replace(change, fields={k: v for k, v in differing.items() if v != getattr(old, k)})
            disturbance = replace(self.placer.after(self.done).disturbance, take_what_fits=False)
            step = decide_cycle(state, cycle, [in_place], disturbance, options)
            if step.state:
                self.done = self.done.then(step)
                return None
            if begun:
                return step
        had = state.day(cycle).crews.get(key, ())
        lifted, loose = detach(state, key, cycle, options)
        if lifted.day(cycle).unserved.keys() - state.day(cycle).unserved.keys():
            return Placement(
                None, Refusal(Verdict.UNDECIDED, NOT_FOUND)
            )  # another promise depends on its visit
        self.done, self.lifted[key] = replace(self.done, state=lifted), loose
        keeps = state.mission.keep_teams and not {"pinned_teams", "allowed_teams"} & change.fields.keys()
        kept = (
            had
            if keeps
            and not any(week.is_day_off(state.day(c), replace(order, allowed_teams=had)) for c in cycles)
            else ()
        )
        request = as_new(change, replace(order, allowance=0), loose.links)
        additions[key] = Addition(request, cycles, network, kept)
        return None

    def _after_refusal(self, step: Placement, request: Request, addition: Addition) -> Placement:
        assert step.refusal
        order, links, reason = addition.request.order, addition.request.links, step.refusal.reason
        if isinstance(request, AddOrder) and request.wait_until is not None:
            home = max([addition.cycles[0], *(c for c in addition.cycles if c in self.state.horizon)])
            entry = Unserved(reason, request.wait_until)
        elif isinstance(request, ChangeOrder) and _is_dropped(request, step.refusal, self.lifted[order.id]):
            home, entry = self.lifted[order.id].cycle, Unserved(reason, dropped=True)
        else:
            return step
        if (
            any(week.needs_other(link, end) for link in links for end in link[:2] if end != order.id)
            or order.id in self.state.day(home).orders
        ):
            return step
        day = places.knowing(self.state.day(home), [order.location], [addition.network])
        return replace(step, state=attach(self.state.with_days({home: day}), order, links, home, entry))


def _has_cargo_aboard(state: State, key: str, cycle: int) -> bool:
    pickups = (link.first for link in state.day(cycle).links if link.shipment and link.second == key)
    return any(week.has_begun(state, pickup, cycle) for pickup in pickups)


def _is_dropped(change: ChangeOrder, refusal: Refusal, loose: Loose) -> bool:
    """The paper's reduce. A refused move to other days leaves the order where it was."""
    proved = refusal.verdict == Verdict.INFEASIBLE and refusal.reason.code != ReasonCode.STARTED
    return (
        proved and not change.keep_old_terms and loose.entry is None and DAY_FIELDS.isdisjoint(change.fields)
    )


def _without_days(change: ChangeOrder) -> dict[str, object]:
    return {name: value for name, value in change.fields.items() if name not in DAY_FIELDS}


def changed_terms(state: State, change: ChangeOrder, home: int) -> tuple[Order, tuple[int, ...]]:
    """The order's new terms, and the cycles that they allow."""
    old = state.day(home).orders[change.order_id]
    order = replace(old, **change.fields)
    if DAY_FIELDS.isdisjoint(change.fields):
        return order, cycles_for(state, order, home) if roster.is_flexible(order) else (home,)
    if old.recurrence:
        # One occurrence leaves its series.
        days = {"cycle": 0, "last_cycle": 0} | {
            name: change.fields[name] for name in DAY_FIELDS & {*change.fields}
        }
        order = replace(order, recurrence=None, **days)
    default = state.cycle if order.dated and "dated" in change.fields else home
    order = replace(order, cycle=order.cycle or default, dated=change.fields.get("dated", ()))
    path = f"{change.path}.order" if change.whole else change.path
    name, calendar = (
        "windows" if order.dated else "last_cycle" if order.last_cycle else "cycle",
        state.mission.calendar,
    )
    faults = [*validation.cycle_faults(state.mission, order.cycle, f"{path}.cycle")]
    faults += roster.order_faults(order, (), path)
    if 0 < order.last_cycle < order.cycle:
        empty = roster.empty_range(calendar, order.cycle, order.last_cycle)
        faults.append(Fault(f"{path}.{name}", empty))
    cycles = () if faults else cycles_for(state, order, home)
    if not faults and not cycles:
        faults.append(Fault(f"{path}.{name}", f"{calendar.name(max(order.cycle, order.last_cycle))} is over"))
    if taken := [c for c in cycles if c != home and order.id in state.day(c).orders]:
        faults.append(Fault(f"{path}.{name}", f"{calendar.name(taken[0])} has an order {order.id!r} already"))
    elif (roster.is_flexible(order) or week.links_of(state, order.id, home)) and _has_namesake(
        state, order.id, home
    ):
        message = f"other cycles have an order {order.id!r} too, so it can take no range or links along"
        faults.append(Fault(f"{path}.{name}", message))
    if faults:
        raise InvalidInput(faults)
    return order, cycles


def _has_namesake(state: State, key: str, home: int) -> bool:
    others = (cycle for cycle in state.cycles if cycle >= state.cycle and cycle != home)
    return week.recurs(state, key, home) or any(week.holds(state.day(cycle), key) for cycle in others)


def _folded(aimed: Sequence[Aimed]) -> list[Aimed]:
    """The new orders, each with the changes that the same disturbance makes to it."""
    new = [item for item in aimed if isinstance(item.request, AddOrder)]
    for change, _, _ in aimed:
        for number, item in enumerate(new if isinstance(change, ChangeOrder) else ()):
            if item.request.order_id == change.order_id:
                assert isinstance(item.request, AddOrder)
                assert isinstance(change, ChangeOrder)
                request = replace(item.request, order=replace(item.request.order, **change.fields))
                if change.new_location:
                    request = replace(request, new_location=change.new_location, edges=change.edges)
                new[number] = item._replace(request=request)
    return new


def additions_for(state: State, aimed: Sequence[Aimed]) -> dict[str, Addition]:
    """Raises InvalidInput with the faults of all of them."""
    additions: dict[str, Addition] = {}
    faults: list[Fault] = []
    for request, cycle, occurrence in aimed:
        assert isinstance(request, AddOrder)
        order = request.order
        if not occurrence and (order.last_cycle or order.dated):
            order = roster.starting(order, cycle, state.mission.calendar)
            faults += roster.order_faults(order, (), f"{request.path}.order")
        request, cycles = (
            replace(request, order=order),
            (cycle,) if occurrence else cycles_for(state, order, cycle),
        )
        if not cycles:
            faults.append(
                Fault(f"{request.path}.order.windows", "the range of days is empty: they are all over")
            )
        elif order.id in additions:
            faults.append(Fault(f"{request.path}.order.id", f"there is an order {order.id!r} already"))
        else:
            try:
                brought = [addition.network for addition in additions.values() if addition.network.edits]
                network = _checked(state, replace(request, links=()), cycles[0], brought)
            except InvalidInput as error:
                faults += error.faults
            else:
                additions[order.id] = Addition(request, cycles, network)
                faults += () if occurrence else id_faults(state, request, cycles)
    faults += () if faults else _link_faults(state, additions)
    if faults:
        raise InvalidInput(faults)
    return additions


def _checked(state: State, request: Request, cycle: int, brought: Sequence[Network]) -> Network:
    """The cycle's network with the request's place. Raises InvalidInput for a faulty request."""
    day = places.knowing(state.day(cycle), places.named_by([request]), chain(brought, places.networks(state)))
    if place := request.new_location:
        open_days = (other for key, other in state.days.items() if key.base or key.cycle >= state.cycle)
        known = (network for network in chain(brought, (d.network for d in open_days)) if place.id in network)
        if any(network.locations[network.index[place.id]] != place for network in known):
            raise invalid(
                f"{request.path}.new_location.id", f"there is a different location {place.id!r} already"
            )
        if places.has_place(day.network, request):
            request = replace(request, new_location=None, edges=())
    return apply_requests(replace(day, routes={}), [request], 0).day.network


def id_faults(state: State, request: AddOrder, cycles: Sequence[int]) -> Iterator[Fault]:
    """An id may be used again in another cycle, unless that could mean either order."""
    key, order = request.order_id, request.order
    holder = week.locate(state, key, state.cycle) or state.homes.get(key)
    if holder is None and week.recurs(state, key, cycles[-1]):
        holder = cycles[-1]
    if holder is None:
        return
    old = state.day(holder).orders.get(key, order)
    plain = not (
        state.mission.horizon or order.last_cycle or old.last_cycle or old.carry_over or request.links
    )
    if not plain or key in state.homes:
        where = state.mission.calendar.name(holder)
        yield Fault(
            f"{request.path}.order.id",
            f"there is an order {key!r} already, in {where}; `change_order` moves it",
        )


def _link_faults(state: State, additions: dict[str, Addition]) -> Iterator[Fault]:
    known = [*state.links]
    for addition in (addition for addition in additions.values() if addition.request.links):
        path, links = f"{addition.request.path}.links", addition.request.links
        orders, days = {}, set()
        for key in {key for link in links for key in link[:2]}:
            if key in additions:
                first, last = additions[key].cycles[0], additions[key].cycles[-1]
                orders[key] = replace(
                    additions[key].request.order, cycle=first, last_cycle=last, recurrence=None
                )
                days.add(first)
            elif home := partner_cycle(state, key, addition.cycles):
                order = state.day(home).orders[key]
                if week.recurs(state, key, home) and addition.cycles != (home,):
                    yield Fault(
                        path,
                        f"order {key!r} repeats, so only an order of the same one cycle can be linked to it",
                    )
                stays = not roster.is_flexible(order) or (
                    key in state.day(home).crews and home <= state.cycle
                )
                orders[key] = replace(order, cycle=home, last_cycle=0, recurrence=None) if stays else order
                days.add(home)
        known += (link for cycle in days for link in state.day(cycle).links if link not in known)
        faults = list(validation.link_faults(known, links, orders, path))
        for number, link in enumerate(() if faults else links):
            faults += roster.link_faults(link, orders, state.mission.calendar, f"{path}[{number}]")
        known += links
        yield from faults
