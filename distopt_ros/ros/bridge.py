"""`distopt bridge`: a plan's vehicles, a bridge node and an MQTT host, started and ended as one."""

import asyncio
import os
import threading
from dataclasses import replace

from distopt_ros.errors import RunError, Stopped
from distopt_ros.live.link import LivePage
from distopt_ros.net.host import HostOptions, run_on_broker
from distopt_ros.net.tasks import first_to_end
from distopt_ros.record.recorder import Recorder
from distopt_ros.ros.nodes.bridge import BridgeNode
from distopt_ros.ros.nodes.polled_node import context, spin
from distopt_ros.ros.plan import Plan
from distopt_ros.ros.processes.supervisor import Supervisor


async def run_bridge(
    plan: Plan, recorder: Recorder, options: HostOptions, page: LivePage | None = None
) -> None:
    os.environ.update(plan.environment)
    with Supervisor(plan) as supervisor, context():
        node = BridgeNode(plan.scenario, plan.assessment.optimum, plan.agents, team=plan.namespace)
        over = threading.Event()
        if page:
            page.commands["arm"] = lambda _: node.arm()
            options = replace(options, watcher=page.watch)

        async def keep_ros_running() -> None:
            await node.attached.wait()
            spinning = asyncio.ensure_future(asyncio.to_thread(spin, [node], over.is_set))
            threads.append(spinning)
            while not (supervisor.ended() or spinning.done()):
                await asyncio.sleep(0.02)
            await asyncio.sleep(0.1)  # lets a failed vehicle's status arrive, with the cause
            node.collector.require_no_failure()
            raise RunError(supervisor.failure or "the bridge's node ended")

        threads: list[asyncio.Future[None]] = []
        try:
            await first_to_end(
                [run_on_broker(plan.scenario, recorder, options, node), keep_ros_running()]
            )
        except asyncio.CancelledError:
            if node.stopped:
                raise Stopped(node.stopped) from None
            raise
        finally:
            supervisor.signal()
            over.set()
            await asyncio.gather(*threads)
