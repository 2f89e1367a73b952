"""The search's parameters. Costs and temperatures are in `run.unit`, what a typical visit costs."""

from __future__ import annotations

from mstserver.search.compiler.layout import Record, hints_of, record


class Tuning(Record):
    # Cooling.
    hot: float = 1.2  # the first temperature of a search from nothing
    warm: float = 0.2  # and of one from given routes
    cold: float = 0.07  # the temperature before the last stage
    frozen: float = 0.005  # and after it
    patience: float = 20  # with fewer iterations than this for each order, the search starts cooler
    lateness_heat: float = 2.0  # the weight of lateness in `run.unit`
    least_unit: float = 0.4  # as a share of the mean cost of a visit, the ways out from bases included
    round_length: float = 4  # the iterations of one round, over the square of the orders
    reheated: float = 0.5  # the first temperature of the last of several rounds
    hot_with_lateness: float = 3.0  # in place of `hot`: a change that makes visits late has far to climb
    reheated_with_lateness: float = 0.8
    prize_heat: float = 4.0  # while orders go unserved, the least prize is given up as readily as this cost
    # A search that is to end when it has stopped gaining.
    least_lap: float = 100  # iterations for each order
    lap_growth: float = 1.5  # the iterations of a longer lap, over the square of the orders
    least_gain: float = 0.002  # the share of the cost that a lap must save
    idle_laps: int = 3  # in a row without such a gain; twice as many while an order is unserved
    # A search that somebody watches begins with a short lap.
    preview_share: float = 0.05  # of the time, at most
    preview_length: float = 200  # iterations for each order, at most
    # Neighbours.
    neighbours: int = 64  # kept for each order
    near: int = 24  # of them, those beside which it is tried
    wait_weight: float = 0.1  # of a wait between two orders, against the drive
    lateness_weight: float = 1.0
    # Ruin.
    area: int = 16  # the number of neighbouring orders among which seeds are drawn
    area_stay: int = 6  # for this many iterations
    focus_chance: float = 0.5  # that the seed is an absent required order or one in focus, if there is any
    mean_removed: float = 12
    longest_string: float = 15
    second_string_chance: float = 0.8  # that a ruin of one string gets another
    skip_chance: float = 0.35  # that a neighbour is passed over, so that other routes are cut together
    split_chance: float = 0.5
    spare_end_chance: float = 0.1  # that the spared stretch of a split string ends at each visit
    partner_chance: float = 0.6  # that a linked order is removed too
    merge_chance: float = 0.5  # that trips are joined where a ruin leaves room for it
    most_absent: int = 8  # absent orders in one pool
    eject_chance: float = 0.5  # that visits are ejected for an absent seed
    eject_near_chance: float = 0.8  # that the place is beside a neighbour
    # Ejection chains, while an order is absent.
    chain_chance: float = 0.1  # that an iteration is one chain, with no ruin
    bounded_chain_chance: float = 0.7  # the same under `max_moves`
    optional_chain_chance: float = 0.05  # the same where only optional orders are absent
    chain_length: int = 4
    chain_noise: float = 5.0  # on the driving that a step adds, in mean legs
    far_teams: int = 4  # drawn at random for each step, besides those of the order's neighbours
    reserved_moves: int = 3  # under `max_moves`, the last ones are spent only on a change that serves more
    # Swapping tails.
    swap_chance: float = 0.3
    single_cut_chance: float = 0.3  # that the second team is drawn at random, and is not the next nearest
    seam: float = 6  # the longest string cut where two routes swap tails
    most_unable: int = 4  # orders that their new team is not able to serve
    most_dropped: int = 6  # orders that do not fit their new route
    transfer_lateness: float = 1.0  # an order that would add more is dropped
    # Exchanges.
    exchange_chance: float = 0.7  # that an iteration looks for one first
    exchange_draws: int = 16  # pairs of neighbours that it tries to bring together
    longest_stretch: int = 3
    # Changing teams.
    team_change_chance: float = 0.15
    close_chance: float = 0.4  # for each of two routes, that all of it is pooled
    longest_closed: int = 20
    open_chance: float = 0.4  # that an idle team gets the seed, and not another team a whole route
    # Doing with fewer routes.
    dear_team: float = 3.0  # a fixed cost of this many times a route's other costs makes it worth a phase
    fleet_begin: float = 0.05  # of the whole search, as are the next two
    fleet_end: float = 0.6
    fleet_patience: float = 0.3  # for one route
    fleet_heat: float = 2.0
    # Beginning with full routes.
    spare_room: float = 0.02  # the share of room that they have beyond the loads, besides one more route
    loose_fleet: float = 1.25  # with this many times more routes in use, loads are not what bounds them
    dear_ends: float = 0.15  # the least share of the cost that is in teams, and their first and last legs
    filling_patience: float = 0.03  # of the whole search, for one attempt
    filling_heat: float = 0.3  # below this temperature every team may be used again
    # Long routes, which settle on their layout at a higher temperature and are too seldom opened.
    heat_for_a_visit: float = 0.075  # the first temperature is at least this, for each visit of a mean route
    hottest_route: float = 32  # up to this many visits
    long_route: float = 24  # the mean visits from which the hot stages give a bonus
    route_bonus: float = 2.0  # for each route in use
    # Recreate.
    blink_chance: float = 0.01
    far_chance: float = 0.005  # that an order is tried in every gap from the first
    far_limit: float = 3.0  # the scan widens when no near gap fits and the order may cost this much
    scanned_orders: float = 300  # in a larger plan it widens to all routes only now and then
    branches: int = 6  # places tried for each visit of a job but the last
    arrangements: int = 8  # of a team's breaks, tried for each place
    job_work: int = 50_000
    thorough_chance: float = 0.5  # of a `thorough` iteration on the tiniest problems
    # Orders that must pay.
    allowance_chance: float = 0.5  # that they may lose something, in the hope that a cluster pays as a whole
    allowance: float = 1.0  # the mean loss allowed
    premium: float = 0.15  # the share by which values count more, for each factor of e above `cold`
    # Fair shares.
    share_weight: float = 2.0  # the first price of a typical visit outside the band
    share_growth: float = 1.05  # the factor by which it rises while the plan is uneven, and falls otherwise
    share_heat: float = 0.6  # above this temperature it rises no further, once an even plan is known
    outlier_share: float = (
        0.25  # of the teams, at each end, that a price on the spread pulls at in a hot search
    )
    uneven_chance: float = 0.05  # that an iteration starts from a team outside the band, while that is dear
    least_share_weight: float = 0.02
    most_share_weight: float = 1000
    share_patience: int = 20  # iterations for each order, before an uneven plan gives up orders
    # The weights of absent required orders.
    first_weight: float = 3.0
    weight_growth: float = 0.1
    weight_slack: float = 2.0  # an iteration that loses this much more than it can gain is abandoned
    by_weight_chance: float = 0.3  # that the heaviest go back first


def tuning_for(order_count: int, prices_time: bool = False) -> Tuning:
    values = {name: getattr(Tuning, name) for name in hints_of(Tuning)}
    values["neighbours"], values["near"] = min(Tuning.neighbours, order_count), min(Tuning.near, order_count)
    if prices_time:
        values["hot"], values["reheated"] = Tuning.hot_with_lateness, Tuning.reheated_with_lateness
    values["area"] = min(Tuning.area, order_count)
    values["far_chance"] *= min(1, 1000 / max(1, order_count))
    values["thorough_chance"] = min(Tuning.thorough_chance, 20 / max(1, order_count) ** 2)
    tuning: Tuning = record(Tuning, **values)
    return tuning
