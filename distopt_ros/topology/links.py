"""The faults of the `network` section, arc by arc."""

import math
import random
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, slots=True)
class Link:
    """The faults on one arc. `outages` are (from, to) in seconds."""

    loss: float
    burst: float | None
    delay: float
    jitter: float
    outages: Sequence[Sequence[float]]


class Links:
    """Looks up each arc's faults in a scenario's `network` section."""

    def __init__(self, network: dict[str, Any]) -> None:
        self._network = network
        self._overrides: dict[tuple[str, str], dict[str, Any]] = {}
        for link in network["links"]:
            self._overrides.setdefault((link["from"], link["to"]), {}).update(link)
        self._outages = [(o, set(o.get("group") or o.get("link", []))) for o in network["outages"]]

    def between(self, sender: str, receiver: str) -> Link | None:
        """None for a perfect arc."""
        ends, outages = {sender, receiver}, []
        for outage, named in self._outages:
            if (
                outage.get("agent") in ends
                or ("link" in outage and named == ends)
                or ("group" in outage and len(named & ends) == 1)
            ):
                outages.append((outage.get("from", 0), outage.get("to", math.inf)))
        faults = self._network | self._overrides.get((sender, receiver), {})
        if not (outages or faults["loss"] or faults["delay"] or faults["jitter"]):
            return None
        return Link(faults["loss"], faults["burst"], faults["delay"], faults["jitter"], outages)


class Channel:
    """Draws whether and when each message on an arc arrives. Each arc has its own random stream.

    Bursts follow Gilbert's model: a chain that loses everything while in its bad state.
    """

    def __init__(self, link: Link, seed: str) -> None:
        self._link, self._draw = link, random.Random(seed).random
        self._after_loss = self._after_success = self._chance = link.loss
        if link.burst is not None and link.loss < 1:
            self._after_loss = 1 - 1 / link.burst
            self._after_success = link.loss / (1 - link.loss) / link.burst

    @classmethod
    def of(cls, link: Link, seed: int, sender: str, receiver: str) -> "Channel":
        """An arc's channel in a scenario with this seed."""
        return cls(link, repr((seed, sender, receiver)))

    def arrival(self, sent: float) -> float | None:
        """When a message that left at `sent` arrives; None if it never does."""
        link, lost = self._link, self._draw() < self._chance
        self._chance = self._after_loss if lost else self._after_success
        arrives = sent + link.delay + link.jitter * self._draw()
        if lost or any(start <= arrives + 1e-9 < stop for start, stop in link.outages):
            return None
        return None if any(start <= sent + 1e-9 < stop for start, stop in link.outages) else arrives
