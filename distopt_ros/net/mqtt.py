"""One process's connection to a broker: it reconnects by itself, and its queues are bounded."""

import asyncio
import random
from collections import deque
from collections.abc import Callable, Sequence
from urllib.parse import quote

import aiomqtt

from distopt_ros.errors import RunError
from distopt_ros.net.broker import Broker
from distopt_ros.net.client import MOST_QUEUED, Client
from distopt_ros.net.diagnosis import raise_if_misconfigured
from distopt_ros.net.tasks import first_to_end
from distopt_ros.vehicle.messages import Body, Message, Sample, Status, Stop
from distopt_ros.vehicle.wire import VERSION, encode

FIRST_RETRY, LAST_RETRY = 0.1, 2.0


def topic_root(run_id: str) -> str:
    return f"distopt/v{VERSION}/{quote(run_id, safe='')}"


def topic_of(message: Message) -> str:
    """A message's topic, below the run's root."""
    kind = type(message).__name__.lower()
    if isinstance(message, Sample):
        return inbox_topic(message.receiver)
    if isinstance(message, Status | Body):
        return f"{kind}/{quote(message.sender, safe='')}"
    return kind


def inbox_topic(name: str) -> str:
    return f"sample/{quote(name, safe='')}"


class Connection:
    """`receive` gets each payload on `topics`, except retained ones: those are from old runs."""

    def __init__(
        self,
        broker: Broker,
        run_id: str,
        topics: Sequence[str],
        receive: Callable[[bytes], None],
        say: Callable[[str], None],
    ) -> None:
        self._broker, self._root, self._topics = broker, topic_root(run_id), topics
        self._receive, self._say = receive, say
        self._queue: deque[tuple[str, str]] = deque(maxlen=MOST_QUEUED)
        self._wanted, self._idle = asyncio.Event(), asyncio.Event()
        self.connected = asyncio.Event()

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
                    await client.subscribe([(f"{self._root}/{t}", 0) for t in self._topics])
                    if told:
                        self._say(f"connected to {self._broker}")
                    deadline, retry, told = None, FIRST_RETRY, False
                    self.connected.set()
                    try:
                        await first_to_end([self._listen(client), self._send_queued(client)])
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

    async def _listen(self, client: aiomqtt.Client) -> None:
        async for message in client.messages:
            if not message.retain and isinstance(message.payload, bytes):
                self._receive(message.payload)

    async def _send_queued(self, client: aiomqtt.Client) -> None:
        while True:
            await self._wanted.wait()
            while self._queue:
                topic, payload = self._queue.popleft()
                await client.publish(f"{self._root}/{topic}", payload)
            self._wanted.clear()
            self._idle.set()


async def send_stop(broker: Broker, run_id: str, reason: str) -> bool:
    """Send the emergency stop until a vehicle or the manager confirms it, for three seconds."""
    root = topic_root(run_id)

    async def repeat(client: aiomqtt.Client) -> None:
        for _ in range(30):
            await client.publish(f"{root}/stop", encode(Stop(reason)))
            await asyncio.sleep(0.1)

    async def confirm(client: aiomqtt.Client) -> None:
        async for message in client.messages:
            payload = message.payload if isinstance(message.payload, bytes) else b""
            if not message.retain and (
                b'"phase":"stopped"' in payload or b'"state":"stopped"' in payload
            ):
                confirmed.append(True)
                return

    confirmed: list[bool] = []
    try:
        async with Client(broker) as client:
            await client.subscribe([(f"{root}/beacon", 0), (f"{root}/status/+", 0)])
            await first_to_end([repeat(client), confirm(client)])
    except aiomqtt.MqttError as error:
        await raise_if_misconfigured(broker, error)
        raise RunError(f"cannot reach {broker}: {error}") from None
    return bool(confirmed)
