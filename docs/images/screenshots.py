"""Takes the manual's pictures of the board and the phone page, on the day of `mst demo --live`."""

import tempfile
import time
from pathlib import Path

import mst
from mstserver.demo.live_day import LiveDay
from mstserver.service import running_server
from tests.report.browser import Browser, Tab

MOMENT = 11 * 60 + 40


def save(tab: Tab, name: str) -> None:
    time.sleep(1)
    Path(__file__).with_name(name).write_bytes(tab.screenshot())


with (
    running_server(http="127.0.0.1:0") as address,
    mst.Client(address) as client,
    tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile,
    Browser(profile) as tab,
):
    tab.send("Emulation.setScrollbarsHidden", hidden=True)
    day = LiveDay(client)
    while day.now < MOMENT:
        day.advance()
    tab.open(f"{address.http}/", 1360, 820)
    tab.wait_for(".lane")
    tab.press("n")
    tab.wait_for("#order")
    tab.type("Mrs Hudson")
    tab.value("""Object.assign(document.querySelector("[name=place]"), { value: "12, 3" })
                   .dispatchEvent(new Event("input"));
                 document.querySelector("[name=lastCycle]").value = 2""")
    tab.click("#slots")
    tab.wait_for(".offer")
    tab.value("document.getElementById('panel').scrollTop = 0")
    save(tab, "board.png")
    tab.open(f"{address.http}/phone#team=Amara", 390, 760)
    tab.wait_for(".job.open")
    save(tab, "phone.png")
