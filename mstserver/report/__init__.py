"""Pictures of plans: the schedule and the routes as SVG, and a page that steps through revisions or days.

Everything is drawn from the protobuf messages, needs no network, and treats ids and titles as text.
"""

from typing import TYPE_CHECKING

from mstserver import lazy
from mstserver.report.scene import Step

if TYPE_CHECKING:
    from mstserver.report.map import map_svg
    from mstserver.report.page import html_report, week_report
    from mstserver.report.schedule import schedule_svg
else:
    __getattr__ = lazy.names(
        __name__, map=["map_svg"], page=["html_report", "week_report"], schedule=["schedule_svg"]
    )

__all__ = ["Step", "html_report", "map_svg", "schedule_svg", "week_report"]
