"""One process's connection to a broker: it reconnects by itself, and its queues are bounded."""

import asyncio
import random
from collections import deque
from collections.abc import Callable, Sequence
from urllib.parse import quote

import aiomqtt

from distopt_ros.errors import RunError, ScenarioError, listing
from distopt_ros.net.access import LIST_TOPIC, ROUNDS, AccessCheck, probe
from distopt_ros.net.broker import Broker
from distopt_ros.net.client import MOST_QUEUED, Client
from distopt_ros.net.diagnosis import raise_if_misconfigured
from distopt_ros.net.tasks import first_to_end
from distopt_ros.protocol.messages import Body, Message, Sample, Status, Stop, TargetMove
from distopt_ros.protocol.wire import VERSION, encode

FIRST_RETRY, LAST_RETRY = 0.1, 2.0
PROBE_PERIOD = 0.15  # seconds between rounds of probes
LIST_PATIENCE = 2.0  # seconds to wait for a round's list to come back before the next round
MOST_ROUND_TRIPS = 20  # to the broker, with no list back, before `hello` counts as blocked
BEACON_PATIENCE = 10.0  # seconds without any beacon before the access list is mentioned


def topic_root(run_id: str) -> str:
    return f"distopt/v{VERSION}/{quote(run_id, safe='')}"


def topic_of(message: Message) -> str:
    """A message's topic, below the run's root."""
    kind = type(message).__name__.lower()
    if isinstance(message, Sample):
        return inbox_topic(message.receiver)
    if isinstance(message, TargetMove):
        return target_topic(message.target)
    if isinstance(message, Status | Body):
        return f"{kind}/{quote(message.sender, safe='')}"
    return kind


def inbox_topic(name: str) -> str:
    return f"sample/{quote(name, safe='')}"


def target_topic(name: str) -> str:
    return f"target/{quote(name, safe='')}"


def _allow(root: str, topics: Sequence[str]) -> str:
    names = listing([f"{root}/{topic}" for topic in topics])
    return f"{names}. In its access list, allow reading and writing {root}/#"


class Connection:
    """`receive` gets each topic and payload, except retained ones: those are from old runs."""

    def __init__(
        self,
        broker: Broker,
        run_id: str,
        topics: Sequence[str],
        receive: Callable[[str, bytes], None],
        say: Callable[[str], None],
    ) -> None:
        self._broker, self._root, self._topics = broker, topic_root(run_id), topics
        self._receive, self._say = receive, say
        self._queue: deque[tuple[str, str]] = deque(maxlen=MOST_QUEUED)
        self._wanted, self._idle = asyncio.Event(), asyncio.Event()
        self.connected = asyncio.Event()
        self._access = AccessCheck(topics, [])

    def publish(self, topic: str, payload: str) -> None:
        """Never blocks. While the broker is away, messages are dropped, as they would be stale."""
        if self.connected.is_set():
            self._queue.append((topic, payload))
            self._idle.clear()
            self._wanted.set()

    async def drain(self) -> None:
        """Give what is queued a moment to leave."""
        waiting = asyncio.ensure_future(self._idle.wait())
        await asyncio.wait([waiting], timeout=1 if self.connected.is_set() else 0)
        waiting.cancel()

    async def run(self, timeout: float) -> None:
        """Keep connected until cancelled. Gives up if the first connection takes `timeout`."""
        clock, retry, told = asyncio.get_running_loop().time, FIRST_RETRY, False
        deadline: float | None = clock() + timeout
        while True:
            try:
                async with Client(self._broker) as client:
                    if refused := await client.subscribe_below(self._root, self._topics):
                        raise self._denial("refuses a subscription to", refused)
                    # The stop is probed from the start: it must not fail when it is needed.
                    self._access = AccessCheck(self._topics, [LIST_TOPIC, "stop"])
                    if told:
                        self._say(f"connected to {self._broker}")
                    deadline, retry, told = None, FIRST_RETRY, False
                    self.connected.set()
                    try:
                        jobs = self._listen, self._send_queued, self._send_probes
                        await first_to_end(job(client) for job in jobs)
                    finally:
                        self.connected.clear()
                        self._queue.clear()
            except aiomqtt.MqttError as error:
                if deadline is not None:
                    await raise_if_misconfigured(self._broker, error)
                    if clock() > deadline:
                        raise RunError(f"cannot reach {self._broker}: {error}") from None
                if not told:
                    self._say(f"no connection to {self._broker} ({error}); retrying")
                    told = True
            await asyncio.sleep(retry * random.uniform(0.5, 1))
            retry = min(2 * retry, LAST_RETRY)

    def _denial(self, action: str, topics: Sequence[str]) -> ScenarioError:
        return ScenarioError(f"{self._broker} {action} {_allow(self._root, topics)}")

    async def _listen(self, client: Client) -> None:
        messages, access = client.messages, self._access
        async for message in messages:
            if message.retain or not isinstance(message.payload, bytes):
                continue
            if len(messages) > MOST_QUEUED // 2:
                access.forget_misses()
            topic = message.topic.value.removeprefix(f"{self._root}/")
            if not access.hear(topic, message.payload):
                self._receive(topic, message.payload)
            elif access.blocked:
                raise self._denial("drops the messages on", access.blocked)

    async def _send_probes(self, client: Client) -> None:
        clock, access = asyncio.get_running_loop().time, self._access
        started, answered, hinted = clock(), 0, False
        while True:
            returned, deadline = access.lists_returned, clock() + LIST_PATIENCE
            # Probes bypass the queue, which drops messages when the network is slow.
            for topic, payload in (messages := access.next_round()):
                await client.publish(f"{self._root}/{topic}", payload)
            await asyncio.sleep(PROBE_PERIOD)
            if not access.lists_returned:
                # Either `hello` is blocked or the network is slow. A slow network also
                # delays this round trip, so only quick ones count towards a denial.
                await client.round_trip(self._root)
                answered += len(client.messages) == 0  # else the list may be waiting to be read
                if answered > MOST_ROUND_TRIPS and not access.lists_returned:
                    raise self._denial("drops the messages on", access.unreturned())
                continue
            while messages and access.lists_returned == returned and clock() < deadline:
                await asyncio.sleep(PROBE_PERIOD)
            if not (hinted or "beacon" in access.readable) and clock() > started + BEACON_PATIENCE:
                hinted = True
                self._say(
                    f"if the first agent's process is running, {self._broker} may be dropping "
                    f"{_allow(self._root, ['beacon'])}"
                )

    async def _send_queued(self, client: Client) -> None:
        while True:
            await self._wanted.wait()
            while self._queue:
                topic, payload = self._queue.popleft()
                await client.publish(f"{self._root}/{topic}", payload)
                self._access.add(topic)
            self._wanted.clear()
            self._idle.set()


async def send_stop(broker: Broker, run_id: str, reason: str) -> bool:
    """Send the emergency stop until a vehicle or the manager confirms it, for three seconds."""
    root, heard, confirmed = topic_root(run_id), set[str](), asyncio.Event()

    async def repeat(client: Client) -> None:
        for _ in range(30):
            await client.publish(f"{root}/stop", encode(Stop(reason)))
            await asyncio.sleep(0.1)
        # Unconfirmed, so see whether the broker lets this login use the topics at all.
        refused.extend(await client.subscribe_below(root, ["stop"]))
        for _ in range(ROUNDS):
            for topic in {"stop", "beacon"} - heard:
                await client.publish(f"{root}/{topic}", probe(client.identifier))
            await client.round_trip(root)
            await asyncio.sleep(PROBE_PERIOD)
            if heard >= {"stop", "beacon"}:
                return

    async def confirm(client: Client) -> None:
        async for message in client.messages:
            payload = message.payload if isinstance(message.payload, bytes) else b""
            if not message.retain:
                heard.add(message.topic.value.removeprefix(f"{root}/"))
                if b'"phase":"stopped"' in payload or b'"state":"stopped"' in payload:
                    confirmed.set()
                    return

    try:
        async with Client(broker) as client:
            # The stop is sent even if the broker will not let its confirmation be read.
            refused = await client.subscribe_below(root, ["beacon", "status/+"])
            await first_to_end([repeat(client), confirm(client)])
    except aiomqtt.MqttError as error:
        await raise_if_misconfigured(broker, error)
        raise RunError(f"cannot reach {broker}: {error}") from None
    if not confirmed.is_set() and (blocked := sorted({*refused, *({"stop", "beacon"} - heard)})):
        raise RunError(
            f"no run '{run_id}' confirmed the stop, and {broker} does not let this login both "
            f"read and write {_allow(root, blocked)}"
        )
    return confirmed.is_set()
