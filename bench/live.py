"""The live page on a ROS 2 run: how soon Stop acts, and whether open pages delay the ticks."""

import contextlib
import os
import random
import statistics
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from common import DOMAIN, header, row
from geometry_msgs.msg import PointStamped, Twist
from support.browser import headless_browser
from support.live import Client, LiveTab, address_of
from support.probe import Probe
from support.running import Command, wait_until

from distopt_ros import load

REPEATS = int(os.environ.get("REPEATS", 10))
SECONDS = float(os.environ.get("SECONDS_EACH", 30))
SCENARIO = load("rendezvous")
# Slow robots are all still moving when Stop is pressed.
SLOW = ("--set", "duration=600", "--set", "robot.max_speed=0.02")
NOTE_PRESS = """
    const note = (event) => (window.pressed = Date.now() - (performance.now() - event.timeStamp));
    addEventListener("pointerdown", note, true);
"""


@contextlib.contextmanager
def running(*flags: str):
    with tempfile.TemporaryDirectory() as folder, Probe(DOMAIN) as probe:
        run = Command(Path(folder), "ros", SCENARIO.name, *SLOW, "--no-report", *flags)
        try:
            run.wait_for("vehicles are ready")
            yield run, probe
        finally:
            run.end()


def click_to_zero(browser) -> float:
    """Seconds from the press, as the browser stamps it, until the last robot hears a zero."""
    with running("--live") as (run, probe):
        logs = [
            probe.record(
                Twist, f"/{name}/cmd_vel", read=lambda twist: (time.time(), twist != Twist())
            )
            for name in SCENARIO.names
        ]
        tab = LiveTab(browser, address_of(run))
        tab.wait_for_script("DATA.end > 2")
        tab.run_script(NOTE_PRESS)
        time.sleep(random.random())  # at any phase of the ticks and of the pictures

        def moving() -> list[bool]:
            return [bool(log) and log[-1][1][1] for log in logs]

        wait_until(lambda: all(moving()), "every robot to move")
        tab.one("#stop").click()
        wait_until(lambda: not any(moving()), "every robot to stop")
        pressed = tab.run_script("return pressed") / 1000
        browser.get("about:blank")
    zeros = [next(t for _, (t, moves) in log if t > pressed and not moves) for log in logs]
    return max(zeros) - pressed


@contextlib.contextmanager
def windows(browser, run, count: int):
    first = browser.current_window_handle
    for _ in range(count):
        browser.switch_to.new_window("window")  # a hidden tab would not draw
        LiveTab(browser, address_of(run)).wait_for_script("DATA.end > 0")
    yield
    for window in set(browser.window_handles) - {first}:
        browser.switch_to.window(window)
        browser.close()
    browser.switch_to.window(first)


@contextlib.contextmanager
def readers(run, count: int):
    """Pages that take all that a browser does, but draw nothing here, as on other computers."""

    def read() -> None:
        with Client(address_of(run)) as client:
            while not over.is_set():
                client.receive()

    over = threading.Event()
    with ThreadPoolExecutor() as pool:
        tasks = [pool.submit(read) for _ in range(count)]
        try:
            yield
        finally:
            over.set()
    for task in tasks:
        task.result()


def jitter(browser, label: str, pages: int | None, drawn: int) -> None:
    """A vehicle stamps its estimate as it steps. Lateness is from each one's earliest phase."""

    def stamp(message: PointStamped) -> float:
        return message.header.stamp.sec + message.header.stamp.nanosec / 1e9

    with (
        running(*["--live"] * (pages is not None)) as (run, probe),
        windows(browser, run, drawn),
        readers(run, (pages or 0) - drawn),
    ):
        logs = [probe.record(PointStamped, f"/{n}/estimate", read=stamp) for n in SCENARIO.names]
        wait_until(lambda: all(logs), "estimates")
        began = time.monotonic()
        time.sleep(SECONDS)
        steps = [np.array([t for at, t in log if 0 < at - began < SECONDS]) for log in logs]
    late, tick = [], SCENARIO.tick
    for times in steps:
        turns = np.exp(2j * np.pi * (times - times[0]) / tick)
        phases = np.angle(turns / turns.mean()) * tick / (2 * np.pi)
        late.extend(1000 * (phases - phases.min()))
    due = round(len(steps) * SECONDS / tick)
    figures = (f"{ms:.1f}" for ms in np.percentile(late, [50, 99]))
    row(label, f"{len(late):,} of {due:,}", *figures)


if __name__ == "__main__":
    os.environ["ROS_DOMAIN_ID"] = str(DOMAIN)
    header("The live page, with eight ROS 2 vehicles and Chromium on the same cores")
    with headless_browser() as session:
        times = [click_to_zero(session) for _ in range(REPEATS)]
        row("runs", "click to the last zero: median (s)", "worst (s)")
        row(*["---"] * 3)
        row(REPEATS, f"{statistics.median(times):.3f}", f"{max(times):.3f}")
        print()
        row("pages open", "steps taken", "lateness: median (ms)", "p99 (ms)")
        row(*["---"] * 4)
        jitter(session, "no --live", None, 0)
        jitter(session, "0", 0, 0)
        jitter(session, "5, drawn elsewhere", 5, 0)
        jitter(session, "1, drawn on these cores", 1, 1)
        jitter(session, "5, drawn on these cores", 5, 5)
