"""Takes the manual's pictures of the board and the phone page, on the day of `mst demo --live`."""

import io
import tempfile
import time
from pathlib import Path

from PIL import Image

import mst
from mstserver.demo.live_day import LiveDay
from mstserver.service import running_server
from tests.report.browser import Browser, Tab

MOMENT = 10 * 60 + 50


def save(tab: Tab, name: str) -> None:
    time.sleep(1)
    picture = Image.open(io.BytesIO(tab.screenshot())).convert("RGB")
    picture.quantize(256, Image.Quantize.MAXCOVERAGE).save(Path(__file__).with_name(name), optimize=True)


with (
    running_server(http="127.0.0.1:0") as address,
    mst.Client(address) as client,
    tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile,
    Browser(profile) as tab,
):
    day = LiveDay(client)
    while day.now < MOMENT:
        day.advance()
    tab.open(f"{address.http}/", 1360, 820)
    tab.wait_for(".lane")
    for button in ('[data-team="Ben"] .head', "#absence button:first-child"):
        tab.wait_for(button)
        tab.click(button)
    tab.wait_for("#apply")
    save(tab, "board.png")
    tab.open(f"{address.http}/phone#team=Amara", 390, 760)
    tab.wait_for(".job.open")
    save(tab, "phone.png")
