"""Finds the topics that a broker's access list blocks in silence. This module does no I/O.

MQTT 3.1.1 does not tell a client that its message was dropped. So each process sends rounds of
probes: one on each topic that it publishes on, and then a list of those topics on `hello`. Whoever
reads a listed topic, the sender included, should have its probe by then. A slow network delays
the list as much as the probes, so only a loss counts against a topic, and never a delay.

A process probes only where it publishes, so an access list need allow no more than the run uses.
"""

import json
import secrets
from collections import Counter
from collections.abc import Iterable

from distopt_ros.protocol.wire import VERSION

ROUNDS = 4  # a topic is blocked if it was listed this often and no probe has come
LIST_TOPIC = "hello"
MOST_REMEMBERED = 200_000  # pairs of a sender and a topic
# Every release ignores a message from another scenario, and no fingerprint is "probe".
_PREFIX = f'{{"v":{VERSION},"kind":"probe","scenario":"probe",'

Outgoing = list[tuple[str, str]]  # topics, each with a payload


def probe(sender: str, **fields: object) -> str:
    return _PREFIX + json.dumps({"from": sender, **fields}, separators=(",", ":"))[1:]


class AccessCheck:
    """The probes of one connection. Topics are relative to the run's root."""

    def __init__(self, subscribed: Iterable[str], published: Iterable[str]) -> None:
        self._id, self._subscribed = secrets.token_hex(6), set(subscribed)
        self._rounds_left = dict.fromkeys(published, ROUNDS)
        self._published = set(self._rounds_left)
        self._peers = {self._id}
        self._probed: set[tuple[str, str]] = set()
        self._misses: Counter[tuple[str, str]] = Counter()
        self._complaints: Outgoing = []
        self.readable: set[str] = set()  # the subscribed topics on which anything has come
        self.lists_returned = 0
        self.blocked: list[str] = []

    def add(self, topic: str) -> None:
        """Note that this process publishes on a topic."""
        if topic not in self._published:
            self._published.add(topic)
            self._rounds_left[topic] = ROUNDS

    def unreturned(self) -> list[str]:
        """The topics that this process both publishes on and reads, whose probe has not come."""
        waiting = (t for t in self._published if (self._id, t) not in self._probed)
        return sorted(filter(self._reads, waiting))

    def next_round(self) -> Outgoing:
        """What to publish next, in order. It is empty once every topic has had its rounds."""
        messages, self._complaints = self._complaints, []
        if not self._rounds_left:
            return messages
        # Peers are not asked about a topic that may be blocked for this process alone.
        topics, unreturned = list(self._rounds_left), self.unreturned()
        listed = sorted(set(topics).difference(unreturned))
        for topic in listed:
            self._rounds_left[topic] -= 1
            if not self._rounds_left[topic]:
                del self._rounds_left[topic]
        messages += [(topic, probe(self._id)) for topic in topics]
        return [*messages, (LIST_TOPIC, probe(self._id, topics=listed, unreturned=unreturned))]

    def forget_misses(self) -> None:
        """For when messages may have been lost to overload."""
        self._misses.clear()

    def hear(self, topic: str, payload: bytes) -> bool:
        """Take note of any incoming message. Returns whether it was a probe."""
        if topic in self._subscribed:
            self.readable.add(topic)
        if not payload.startswith(_PREFIX.encode()):
            return False
        try:
            data = json.loads(payload)
            sender = data["from"]
            lists = [data.get(key, []) for key in ("topics", "unreturned", "blocked")]
            if not all(type(text) is str for each in [[sender], *lists] for text in each):
                return False
        except (ValueError, LookupError, TypeError, RecursionError):
            return False
        listed, unreturned, blocked = lists
        if len(self._probed) + len(self._misses) > MOST_REMEMBERED:
            self._probed = {pair for pair in self._probed if pair[0] == self._id}
            self._peers, self._misses = {self._id}, Counter()
        self._probed.add((sender, topic))
        if sender not in self._peers:  # a newcomer has missed the earlier rounds
            self._peers.add(sender)
            self._rounds_left = dict.fromkeys(self._published, ROUNDS)
        if data.get("to") == self._id:
            self.blocked += sorted(self._published.intersection(blocked))
        elif sender != self._id:
            self._check_peer(sender, self._missed(sender, listed))
        elif "topics" in data:
            self.lists_returned += 1
            self.blocked += self._missed(sender, unreturned)
        return True

    def _check_peer(self, sender: str, missed: list[str]) -> None:
        """If others reach this process on a topic, then it is the sender who is blocked."""
        self.blocked += [topic for topic in missed if topic not in self.readable]
        if theirs := [topic for topic in missed if topic in self.readable]:
            self._complaints.append((LIST_TOPIC, probe(self._id, to=sender, blocked=theirs)))

    def _missed(self, sender: str, topics: list[str]) -> list[str]:
        """Count a miss against each topic without a probe, and return those with ROUNDS."""
        missing = [t for t in topics if self._reads(t) and (sender, t) not in self._probed]
        self._misses.update((sender, topic) for topic in missing)
        return [topic for topic in missing if self._misses[sender, topic] == ROUNDS]

    def _reads(self, topic: str) -> bool:
        return topic in self._subscribed or f"{topic.partition('/')[0]}/+" in self._subscribed
