"""Headless Chromium, driven over its DevTools pipe. It opens no port, and reaches no host but 127.0.0.1."""

import base64
import json
import os
import shutil
import signal
import subprocess
import time
from collections import defaultdict
from contextlib import suppress
from itertools import count

PROGRAM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
FLAGS = (
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update", "--disable-dev-shm-usage"),
    *("--no-proxy-server", "--remote-debugging-pipe"),
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
)
PATIENCE = 60


class Browser:
    def __init__(self, profile):
        flags = [*FLAGS, f"--user-data-dir={profile}", *["--no-sandbox"] * (os.geteuid() == 0)]
        # Chromium reads commands from descriptor 3 and answers on 4.
        self._process = subprocess.Popen(
            ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1', "sh", PROGRAM, *flags],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,
        )
        self._numbers, self._unread = count(1), b""
        self.events = defaultdict(list)  # by session

    def __enter__(self):
        return Tab(self)

    def __exit__(self, *_):
        with self._process, suppress(ProcessLookupError):
            os.killpg(self._process.pid, signal.SIGKILL)

    def send(self, method, parameters, **session):
        number = next(self._numbers)
        command = {"id": number, "method": method, "params": parameters, **session}
        self._process.stdin.write(json.dumps(command).encode() + b"\0")
        self._process.stdin.flush()
        while (message := self.receive()).get("id") != number:
            pass
        assert "error" not in message, message
        return message["result"]

    def receive(self):
        while b"\0" not in self._unread:
            chunk = self._process.stdout.read1()
            assert chunk, "Chromium has stopped"
            self._unread += chunk
        text, _, self._unread = self._unread.partition(b"\0")
        message = json.loads(text)
        if "method" in message:
            self.events[message.get("sessionId")].append(message)
        return message


class Tab:
    """Each is in a window of its own, so that all are visible."""

    def __init__(self, browser):
        self.browser = browser
        self._target = browser.send("Target.createTarget", {"url": "about:blank", "newWindow": True})
        self._session = browser.send("Target.attachToTarget", {**self._target, "flatten": True})
        self._events = browser.events[self._session["sessionId"]]
        for domain in ("Page", "Network", "Runtime", "Log"):
            self.send(f"{domain}.enable")
        self.send("Emulation.setFocusEmulationEnabled", enabled=True)

    def close(self):
        self.browser.send("Target.closeTarget", self._target)

    def send(self, method, **parameters):
        return self.browser.send(method, parameters, **self._session)

    def resize(self, width, height):
        size = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
        self.send("Emulation.setDeviceMetricsOverride", **size)

    def open(self, page, width=1400, height=900):
        """Takes a path or a URL."""
        self.resize(width, height)
        self._events.clear()
        self.send("Page.navigate", url=page if isinstance(page, str) else page.as_uri())
        while not self._heard("Page.loadEventFired"):
            self.browser.receive()

    def value(self, expression):
        answer = self.send("Runtime.evaluate", expression=expression, returnByValue=True, awaitPromise=True)
        assert "exceptionDetails" not in answer, answer
        return answer["result"].get("value")

    def visible(self, selector, expression="e.textContent"):
        """The expression for each element `e` that matches and is shown."""
        found = f"[...document.querySelectorAll({json.dumps(selector)})]"
        return self.value(f"{found}.filter(e => e.checkVisibility()).map(e => {expression})")

    def wait_for(self, selector, text=""):
        """Returns the text of the first element that matches, is shown and has `text`, once there is one."""
        give_up = time.monotonic() + PATIENCE
        while not (found := [shown for shown in self.visible(selector) if text in shown]):
            assert time.monotonic() < give_up, (selector, text, self.value("document.body.innerText"))
            time.sleep(0.04)
        return found[0]

    def point_at(self, selector, **buttons):
        scrolled = "(e.scrollIntoView({block: 'center'}), e.getBoundingClientRect().toJSON())"
        [box] = self.visible(selector, scrolled)
        spot = {"x": box["x"] + box["width"] / 2, "y": box["y"] + box["height"] / 2}
        self.send("Input.dispatchMouseEvent", type="mouseMoved", **spot, **buttons)
        return spot

    def click(self, selector):
        spot = self.point_at(selector)
        for kind in ("mousePressed", "mouseReleased"):
            self.send("Input.dispatchMouseEvent", type=kind, button="left", clickCount=1, **spot)

    def drag(self, source, target):
        held = {"button": "left", "buttons": 1}
        self.send(
            "Input.dispatchMouseEvent", type="mousePressed", clickCount=1, **held, **self.point_at(source)
        )
        spot = self.point_at(target, **held)
        self.send("Input.dispatchMouseEvent", type="mouseReleased", button="left", clickCount=1, **spot)

    def press(self, key):
        # Without these a key only reaches the page's scripts, and neither submits a form nor moves the focus.
        codes = {"Enter": 13, "Tab": 9, "ArrowDown": 40, "ArrowUp": 38}
        details = {"key": key, "windowsVirtualKeyCode": codes.get(key, 0)}
        self.send("Input.dispatchKeyEvent", type="keyDown", text="\r" * (key == "Enter"), **details)
        self.send("Input.dispatchKeyEvent", type="keyUp", **details)

    def type(self, text):
        self.send("Input.insertText", text=text)

    def screenshot(self):
        """The window as PNG, for whoever changes a picture to look at."""
        return base64.b64decode(self.send("Page.captureScreenshot")["data"])

    def requests(self):
        return [event["request"]["url"] for event in self._heard("Network.requestWillBeSent")]

    def complaints(self):
        """Errors of the script, the markup and the content security policy since the page was opened."""
        return self._heard("Runtime.exceptionThrown") + self._heard("Log.entryAdded")

    def _heard(self, method):
        return [event["params"] for event in self._events if event.get("method") == method]
