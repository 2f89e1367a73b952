"""The records that the search works with during an iteration."""

from __future__ import annotations

from mstserver.search.compiler.layout import Index, Record


class Mark(Record):
    """What `starts.settle` knows of a node during one wave."""

    seen: int  # the last wave that put it on the trail
    queued: int  # the wave in whose queue it waits
    root: Index  # where the chain of pushes that set its start began
    depth: Index  # the length of that chain


class Change(Record):
    """An entry of the trail: what a node held before a trial."""

    start: int
    node: Index
    next_break: Index


class Gap(Record):
    """A place for a visit, and a lower bound on what it adds to the cost."""

    bound: float
    start: int  # the earliest
    latest_free_of_charge: int  # as for a `LinkedStop`
    latest_start: int
    leg_in: int  # as `leg_duration` has it
    leg_out: int
    after: Index
    team: Index
    refill: Index  # the place of a refill that comes with the visit, or NONE
    refills_first: bool  # that refill is right before the visit, and not right after it
    is_sharp: bool  # the bound includes the second visit of a pair or a shipment


class Transfer(Record):
    """An order on its way to another route."""

    order: Index
    follower: Index  # the node before which it goes
    refill_location: Index  # of the refill that was before it, or NONE


class Level(Record):
    """One visit in the depth-first search for a job's places."""

    cost: float  # of the levels above
    floor: float  # a bound on the cost of the orders below
    bound: float  # of the gap on trial
    worst_lateness: int
    trail_size: int
    member: int  # the position in `job` of this visit's order
    node: int
    first_gap: int
    last_gap: int
    tries: int
    after: int
    refill: int  # as for a `Gap`
    arrangement: int  # of the team's breaks
    refills_first: bool
    is_only_choice: bool  # the gap has no further arrangement
    is_strict: bool  # it may not take its team over the limit of a fair share
    is_last: bool  # no level can follow


class Step(Record):
    """A level of the best placement so far."""

    node: int
    after: int
    refill: int
    arrangement: int
    refills_first: bool


class TimedStop(Record):
    """A stop of a route whose breaks are being arranged."""

    start: int
    node: Index
    next_break: Index


class InitialVisit(Record):
    """A visit of the routes that the search starts from."""

    order: int
    breaks_before: int
    refill: int  # the place of the refill right before it, or NONE
    breaks_before_refill: int
    kept: bool
    tried: bool


class TeamMark(Record):
    ruin: int  # the last iteration that cut a string from it
    seen: int  # the last wave that priced it, or looked at it for a chain
    stale: bool  # changed since `routes.refresh`
    dirty: bool  # differs from the kept plan
    unsaved: bool  # differs from the best plan


class OrderMark(Record):
    pooled: int  # the last iteration that had it in the pool
    reached: int  # the last walk over prerequisites or dependants that met it
    place_known_until: int  # the iteration at which `has_other_place` is worked out again
    weight: float  # grows each time a required order finds no place
    key: float  # its rank in the pool
    position: Index  # in `absent`, or NONE
    given_to: Index  # the last team whose given route names it
    has_neighbours: bool
    has_other_place: bool  # it seems to fit in a route other than its own


class Share(Record):
    """A fair share, and the guide that draws workloads together. See `rules.shares`."""

    measure: int
    limit: int
    price: float
    teams: int  # that count
    typical: float  # the workload of one visit
    floor: int  # of the band for the limit, which is `limit` wide
    penalty: float  # for each unit outside the band
    low: int  # the band that the price draws workloads into
    high: int
    slope: float  # for each unit outside that
    lowest: int
    second_lowest: int
    lowest_team: int


class Run(Record):
    """Counters, and the fill of each scratch table."""

    random: int
    work: int  # roughly, nodes looked at; every loop that could be long is bounded by it
    iteration: int
    improvements: int
    wave: int
    trial_cost: float
    trial_worst_lateness: int
    at_fault: int  # the node at which the last wave failed
    wave_size: int
    laps: int  # that this wave has made round a circle of starts, under rush hours
    lap_step: int  # by how much the last of them moved a start
    walk: int  # counts the walks over prerequisites or dependants
    roads_missing: int  # before the job
    phase_end: int  # the iteration at which `is_strict` may change
    phase_length: int
    queue_head: int
    queue_size: int
    trail_size: int
    trail_room: int
    gap_count: int
    gap_room: int
    second: int  # the second visit of the job, if that is a pair; see `pairs`
    second_gaps: int
    lead: int  # as for the `Tie` from the pair's first visit to its second
    trail: int
    transfer_count: int
    centre: int  # the position in `sweep` of the order around which seeds are drawn
    goes_first: int  # the order that goes back first, or NONE
    uneven_seed: int  # the seed of an iteration that is to even out workloads, and scans all routes; or NONE
    prize_slack: int  # the prize that this iteration may lose
    ejections_left: int  # the steps that chains may still make in this iteration
    job_size: int
    stale_count: int
    dirty_count: int
    unsaved_count: int
    pool_size: int
    focus_count: int
    required_absent: int
    optional_absent: int
    opening: int  # the window of the visit being scanned for, narrowed by its partners
    closing: int
    latest_free_of_charge: int  # a later start makes a partner's route late
    branches: int
    arrangements: int
    job_work: int
    blink_chance: float
    premium: float  # the share by which values count more at this temperature
    served_allowance: float  # what an order that must pay may lose in this iteration, if it was served
    absent_allowance: float  # and if it was absent
    share_weight: float  # of a typical visit outside a fair share's band, in `unit`
    mean_route: float
    mean_leg: float  # in ticks
    temperature: float
    cooling: float
    unit: float  # a typical visit's leg and lateness: the scale of temperatures and weights
    thorough: bool  # try every gap, also where a bound that assumes the triangle inequality rules it out
    allow_missing_road: bool  # an insertion may use a missing road, in the hope that a later one bridges it
    is_shipment: bool  # the job is one pickup and its delivery
    is_strict: bool  # the limits of fair shares come before prizes
    until_complete: bool
