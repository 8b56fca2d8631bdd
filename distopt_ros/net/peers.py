"""Who else is on a run's topics, and whether they belong there."""

import secrets
from collections.abc import Callable

from distopt_ros.errors import ScenarioError, listing
from distopt_ros.protocol.beacon_listener import BeaconListener
from distopt_ros.protocol.messages import Hello
from distopt_ros.scenario.model import Scenario

HELLO_PERIOD = 0.25
MOST_REMEMBERED = 1_000


class Peers:
    """Of two processes that clash, the younger one leaves, so a newcomer cannot end a run."""

    def __init__(
        self, scenario: Scenario, agents: list[str], now: float, say: Callable[[str], None]
    ) -> None:
        self._scenario, self._agents, self._started, self._say = scenario, agents, now, say
        self._host = secrets.token_hex(6)
        self._refused: set[str] = set()

    def hello(self, now: float, beacons: BeaconListener) -> Hello:
        scenario, age, time = self._scenario, now - self._started, beacons.time(now)
        run = None if time is None else beacons.run
        return Hello(self._host, scenario.fingerprint, scenario.name, self._agents, age, run, time)

    def accept(self, now: float, hello: Hello) -> bool:
        """Whether a hello is from a valid peer. Raises if this process is the one to leave."""
        if hello.host == self._host:
            return False
        who = listing(hello.agents)
        if hello.scenario != self._scenario.fingerprint:
            clash = (
                f"the process with {who} runs a different scenario ('{hello.name}', fingerprint "
                f"{hello.scenario}, against {self._scenario.fingerprint} here). Give every "
                "process the same file and --set flags"
            )
        elif shared := [name for name in hello.agents if name in self._agents]:
            clash = f"another process already runs {listing(shared)}"
        else:
            return True
        # A hello's age omits its time in transit, so near ties are broken by the hosts' ids.
        lead = now - self._started - hello.age
        if lead < -0.5 or (lead <= 0.5 and self._host > hello.host):
            raise ScenarioError(f"refused: {clash}. For a separate run, choose another --run-id")
        if hello.host not in self._refused and len(self._refused) < MOST_REMEMBERED:
            self._refused.add(hello.host)
            self._say(f"refused a peer: {clash}")
        return False
