"""How the world strays from the plan. Each chance is for one job, or one report."""

from typing import NamedTuple


class Habits(NamedTuple):
    service_sigma: float = 0.3  # of a log-normal factor on the most plausible time
    travel_sigma: float = 0.2
    swap: float = 0.1  # the job is done after the next one, if that one's customer is in by then
    stale_list: float = 0.0  # the technician goes by the list that was read one job earlier
    fail: float = 0.0
    ill: float = 0.0  # the technician goes home after this job
    says_more: float = 0.0  # departure, start and overrun are reported, besides arrival and finish
    report_late: float = 0.0  # by up to a quarter of an hour, so also out of order
    report_twice: float = 0.0
    report_never: float = 0.0
    calls: int = 0  # in a day: new orders
    cancellations: int = 0
    emergencies: int = 0


SIMPLE = Habits()
FULL = Habits(
    stale_list=0.1,
    fail=0.03,
    ill=0.01,
    says_more=0.5,
    report_late=0.1,
    report_twice=0.05,
    report_never=0.02,
    calls=8,
    cancellations=3,
    emergencies=2,
)
