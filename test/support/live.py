"""Clients of the live page: plain HTTP, a WebSocket that acts as the page does, and a tab."""

import contextlib
import http.client
import json
import re
from functools import partial
from urllib.parse import urlsplit

from support.browser import run_script
from support.running import wait_until
from support.teams import points


def address_of(run):
    """The address that a running command prints."""
    return run.wait_for(lambda: re.search(r"live page: (\S+)\n", run.output), "the address")[1]


def server_of(run):
    """The process id of a running command's server."""
    return next(pid for pid, line in run.descendants().items() if "live.server" in line)


def request(address, path="/", method="GET", query=None, **headers):
    """The reply, with its `text`. By default the query is the address's own, with the token."""
    parts = urlsplit(address)
    with contextlib.closing(http.client.HTTPConnection(parts.netloc, timeout=60)) as connection:
        target = f"{path}?{parts.query if query is None else query}"
        connection.request(method, target, headers=headers)
        reply = connection.getresponse()
        reply.text = reply.read().decode() if reply.status != 101 else ""
    return reply


class Client:
    """A page without a browser. `heard` has the messages so far."""

    def __init__(self, address):
        import asyncio

        import aiohttp

        async def connect():
            self._session = aiohttp.ClientSession()
            url = address.replace("/?", "/socket?")
            self._socket = await self._session.ws_connect(url, max_msg_size=0)

        self._loop, self.heard = asyncio.new_event_loop(), []
        self._run, self._text = self._loop.run_until_complete, aiohttp.WSMsgType.TEXT
        self._run(connect())

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._run(self._session.close())
        self._loop.close()

    def send_text(self, text):
        with contextlib.suppress(ConnectionError):
            self._run(self._socket.send_str(text))

    def send(self, command, **arguments):
        self.send_text(json.dumps({"command": command, "arguments": arguments}))

    def receive(self):
        """The next message; None once the server has hung up."""
        message = self._run(self._socket.receive(60))
        if message.type != self._text:
            return None
        self.heard.append(data := json.loads(message.data))
        if data["kind"] == "state":
            self.send("next")
        return data

    def wait_for(self, kind, condition=lambda message: True):
        def found():
            message = self.receive()
            assert message, f"the server hung up before a '{kind}'"
            return message["kind"] == kind and condition(message) and message

        return wait_until(found, lambda: f"a '{kind}'; the last was {self.heard[-1]}"[:2000], 60)

    def wait_for_time(self, time):
        """The first state whose frame is later than this."""
        return self.wait_for("state", lambda s: s.get("frame") and s["frame"]["time"] > time)

    def wait_until_dropped(self):
        wait_until(lambda: self.receive() is None, "the server to hang up", 20)


class LiveTab:
    """The live page in a browser."""

    def __init__(self, browser, address):
        self.browser, self.run_script = browser, partial(run_script, browser)
        browser.get(address)

    def one(self, selector):
        return self.browser.find_element("css selector", selector)

    def text(self, selector):
        """What an element shows: nothing, if it is hidden or is not there yet."""
        script = "const found = document.querySelector(arguments[0]);"
        script += "return found?.checkVisibility() ? found.innerText : ''"
        return self.run_script(script, selector)

    def wait_for(self, selector, words):
        wait_until(lambda: words in self.text(selector), lambda: self.text("body"), 60)

    def wait_for_script(self, expression):
        return wait_until(lambda: self.run_script(f"return {expression}"), expression, 60)

    def drag_target(self, right, down):
        """Drag the first target by these pixels, with the mouse. Gives the y that it arrives at."""
        from selenium.webdriver.common.actions.action_builder import ActionBuilder

        x, y, goal = self.run_script(
            """const [canvas, [scene]] = [document.querySelector("canvas.stage"), DATA.scenes];
            canvas.scrollIntoView({ block: "center" });
            const [x, y] = canvas.camera.at(targetAt(scene, scene.times.length - 1, 0));
            const { left, top } = canvas.getBoundingClientRect();
            const [clientX, clientY] = [Math.round(left + x), Math.round(top + y)];
            const end = worldAt(canvas, { clientX, clientY: clientY + arguments[0] });
            return [clientX, clientY, end[1]]""",
            down,
        )
        actions = ActionBuilder(self.browser)
        mouse = actions.pointer_action.move_to_location(x, y).pointer_down()
        mouse.move_to_location(x + right, y + down).pointer_up()
        actions.perform()
        shown = "(s => targetAt(s, s.times.length - 1, 0)[1] + s.origin[1])(DATA.scenes[0])"
        self.wait_for_script(f"Math.abs({shown} - {goal}) < 0.1")
        return self.run_script(f"return {shown}")


def slow_pair(**rest):
    """Two robots that are still on their way when any test ends."""
    patient = {"pose_timeout": 5, "manager_timeout": 5}  # a busy test machine is not under test
    usual = {"duration": 600, "robot": {"max_speed": 0.05}, "safety": patient}
    data = points([[0, 0], [20, 0]], law={"type": "admm"}, **usual | rest)
    data["topology"]["parts"] = 1
    return data
