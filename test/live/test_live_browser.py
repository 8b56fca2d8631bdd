"""The live page in a headless browser, on real runs."""

import os
import signal

import pytest
from support.browser import errors, resize
from support.live import LiveTab, address_of, slow_pair
from support.running import saved, summary_in, wait_until

pytest.importorskip("aiohttp", reason="aiohttp is not installed (extra `live`)")
NAMES = ['<img src=x onerror="window.hit=1">', "</script><script>window.hit=1</script>$data"]


def press_space(browser):
    from selenium.webdriver import ActionChains

    ActionChains(browser).send_keys(" ").perform()


def test_a_ros_run_is_watched_armed_steered_and_stopped(start, probe, browser):
    """r1 is simulated. r2 is a puppet, which has no pose at first."""
    from geometry_msgs.msg import PointStamped, PoseStamped, Twist

    data = slow_pair()
    data["safety"]["pose_tolerance"] = None  # a puppet does not move
    data["agents"][0]["robot"] = {"simulated": True}
    data["targets"] = {"goal": {"start": [5, 0]}}
    data["agents"][0]["cost"]["center"] = {"follow": "goal"}
    speeds = probe.record(Twist, "/r2/cmd_vel", read=lambda twist: twist.linear.x)
    run = start("ros", saved(data), "--backend", "hardware", "--live", "--out", "run")
    tab = LiveTab(browser, address_of(run))
    tab.wait_for("#rows", "no pose on /r2/pose")
    tab.wait_for("#rows", "unarmed")
    tab.wait_for_script("!byId('arm').disabled && (byId('arm').click(), true)")
    tab.wait_for("#answer", "not armed: waiting for r2 (no pose on /r2/pose)")

    poses, pose = probe.node.create_publisher(PoseStamped, "/r2/pose", 1), PoseStamped()
    pose.pose.position.x = 20.0
    probe.node.create_timer(0.03, lambda: poses.publish(pose))
    tab.wait_for("#headline", "Waiting to be armed")
    assert not any(speed for _, speed in speeds)
    tab.one("#arm").click()
    tab.wait_for("#detail", "2 running")
    wait_until(lambda: speeds and speeds[-1][1], "motion")
    tab.wait_for("#rows tr:last-child .age", " ms")
    tab.wait_for("#rows tr:last-child td:last-child", "%")

    estimates = probe.record(PointStamped, "/r2/estimate", read=lambda m: m.point.y)
    goal_y = tab.drag_target(0, -60)
    assert goal_y > 1
    wait_until(lambda: estimates and abs(estimates[-1][1] - goal_y / 2) < 0.01, "r2 to follow")

    tab.run_script("byId('arm').focus(); byId('arm').onclick = () => (window.armedAgain = true)")
    press_space(browser)
    tab.wait_for("#detail", "2 of 2 vehicles confirm it")
    wait_until(lambda: speeds[-1][1] == 0, "a zero")
    assert not (tab.run_script("return window.armedAgain") or tab.one("#arm").is_enabled())
    run.process.send_signal(signal.SIGINT)
    tab.wait_for("#links", "Open the report")
    assert "Traceback" not in run.finish(1)
    assert summary_in("run")["reason"] == "Stop was pressed on the live page"
    assert errors(browser) == []


def test_a_swarm_is_watched_from_its_start_to_its_report(start, browser):
    data = slow_pair(name=NAMES[0])
    for agent, name in zip(data["agents"], NAMES):
        agent["name"] = name
    run = start("swarm", saved(data), "--live", "--out", "run")
    tab = LiveTab(browser, address_of(run))

    # The playback moves between pictures, and is the report's own.
    tab.wait_for("#charts", "Error")
    tab.wait_for_script("DATA.end > 1 && added.length && state.time === DATA.end")
    first, last = tab.run_script(
        "const [s] = DATA.scenes;"
        "return [0, s.times.length - 1].map((f) => pointOf(s, s.positions, f, 1)[0] + s.origin[0])"
    )
    assert first == pytest.approx(20, abs=0.02) and 19 < last < first
    assert tab.one("#plot-error canvas").is_displayed() and not tab.one("#arm").is_displayed()

    # A reload brings the past back, and names are text.
    before = tab.run_script("return DATA.end")
    browser.refresh()
    tab.wait_for_script(f"DATA.end > {before} && DATA.scenes[0].times[0] < 0.5")
    assert tab.text("h1") == NAMES[0] and tab.run_script("return window.hit") is None
    for name in NAMES:
        tab.wait_for("#rows", name)
        assert name in tab.text(".agents")

    # A pointer maps back to the world, and a replay says that it is one.
    assert tab.run_script(
        "const canvas = every('canvas.stage')[0], { left, top } = canvas.getBoundingClientRect();"
        "const [x, y] = canvas.camera.at([3, 1]);"
        "return worldAt(canvas, { clientX: left + x, clientY: top + y })"
    ) == pytest.approx([13, 1])
    tab.run_script("seek(0.5)")
    wait_until(tab.one("#now").is_displayed, "the way back from a replay")
    tab.one("#now").click()
    tab.wait_for_script(f"state.time > {before}")

    # On a phone nothing overflows, and Stop stays in view.
    resize(browser, 360, 640)
    tab.run_script("scrollTo(0, 500)")
    assert tab.run_script("return document.documentElement.scrollWidth") <= 360
    assert tab.run_script("return document.elementFromPoint(180, 595).closest('#stop') !== null")

    # A lost socket is opened again. A frozen run is stale, and its stop is not confirmed.
    tab.run_script("(window.lost = link.socket).close()")
    tab.wait_for_script("link.socket !== lost && isConnected()")
    os.kill(run.process.pid, signal.SIGSTOP)
    try:
        tab.wait_for("#banner", "The run is not answering")
        assert tab.run_script("return getComputedStyle(every('main')[0]).opacity") == "0.4"
        assert errors(browser) == []
        tab.one("#stop").click()
        tab.wait_for("#answer", "NOT confirmed")
    finally:
        os.kill(run.process.pid, signal.SIGCONT)

    run.finish(1)
    tab.wait_for("#headline", "Stopped at")
    assert os.path.realpath("run/report.html") in tab.text("#detail")
    errors(browser)  # a repeated stop may have found the server gone
    tab.one("#report").click()
    wait_until(lambda: len(browser.window_handles) == 2, "the report's tab")
    browser.switch_to.window(browser.window_handles[1])
    tab.wait_for_script("typeof DATA === 'object' && byId('verdict') !== null")
    assert "Stop was pressed" in tab.text("#verdict") and errors(browser) == []
