"""Version 1 of the wire format: one JSON object for each message."""

import json
import math
from collections.abc import Callable, Collection
from dataclasses import asdict
from typing import Any, get_args

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.causes import Cause, Code, PoseDoubt
from distopt_ros.laws.message_law import MessageLaw, field_shapes
from distopt_ros.laws.records import LARGEST, Layout
from distopt_ros.protocol.messages import (
    COUNTS,
    Arcs,
    Beacon,
    Body,
    Hello,
    Leg,
    Message,
    MessageCounts,
    Phase,
    Record,
    Sample,
    Snapshot,
    Span,
    State,
    Status,
    Stop,
    TargetMove,
)
from distopt_ros.scenario.model import Scenario

VERSION = 1
MOST_BYTES = 16 * 2**10  # for a sample or a body, unless the law's fields need more
MOST_BYTES_OF_LISTS = 8 * 2**20  # for the kinds that list agents or arcs
_STATUS_TEXTS = ("pose_doubt", "frame", "warning", "notice")  # each is left out when there is none

_UNCODED: list[tuple[str, Code]] = [
    (" diverged", "diverged"),
    ("its process was told to end", "process_ended"),
    (". Check that, then run `distopt arm`", "wrong_pose"),
]


class Malformed(ValueError):
    """A payload that is not a message of this run."""


class OtherScenario(Malformed):
    """A message from a run of another scenario."""

    def __init__(self, sender: object) -> None:
        super().__init__("another scenario")
        self.sender = sender if isinstance(sender, str) else None


def encode(message: Message, scenario: str = "") -> str:
    """`scenario` is the fingerprint of the sender's scenario."""
    body: dict[str, Any]
    match message:
        case Sample(run, sender, receiver, tick, fields, records, serial):
            body = {"run": run, "from": sender, "to": receiver, "tick": tick}
            if others := _lists(fields):
                body["value"] = others.pop(next(iter(fields)))
            body |= {"fields": others} if others else {}
            body |= {"serial": serial, "records": list(map(_record, records))} if records else {}
        case Body(run, sender, time, position, lost, leg, doubt, roster):
            body = {"run": run, "from": sender, "time": time, "position": position.tolist()}
            body |= {"lost": True} if lost else {}
            body |= {"doubt": doubt} if doubt else {}
            body |= {"leg": leg.end.tolist(), "rank": leg.rank} if leg else {}
            body |= {"place": leg.place.tolist()} if leg and leg.place is not None else {}
            body |= {"slot": leg.slot.tolist()} if leg and leg.slot is not None else {}
            body |= {"roster": roster[0], "offsets": _lists(roster[1])} if roster else {}
        case Status(run, sender, state, cause, seen, counts):
            body = {"run": run, "from": sender, "state": state, "reason": message.reason}
            body |= {"code": cause.code} if cause else {}
            if seen:
                body |= {"tick": seen.tick, "position": seen.position.tolist()}
                body |= {"heading": seen.heading, "estimate": seen.estimate.tolist(), "q": seen.q}
                body |= {"targets": _lists(seen.targets)} if seen.targets else {}
                body |= {} if seen.offset is None else {"offset": seen.offset.tolist()}
                body |= {} if seen.has_agreed is None else {"agreed": seen.has_agreed}
            body |= {} if message.position is None else {"latest": message.position.tolist()}
            if counts:
                body["tally"] = asdict(counts)
            body |= {key: value for key in _STATUS_TEXTS if (value := getattr(message, key))}
            body |= {} if message.pose_age is None else {"pose_age": round(message.pose_age, 3)}
        case Beacon(run, phase, reason, time, spans):
            graphs = [_span(span) for span in spans]
            body = {"run": run, "phase": phase, "reason": reason, "time": time, "graphs": graphs}
        case TargetMove(_, place, is_stream, origin, is_reminder):
            kind = {"stream": is_stream, "from": origin, "reminder": is_reminder}
            return json.dumps({"position": place.tolist()} | kind)
        case _:
            body = asdict(message)
    head = {"v": VERSION, "kind": type(message).__name__.lower(), "scenario": scenario}
    return json.dumps(head | body, separators=(",", ":"))


def _record(record: Record) -> dict[str, Any]:
    head = {"of": record.agent, "tick": record.tick}
    return (
        head | ({"since": record.since} if record.since else {}) | {"fields": _lists(record.fields)}
    )


def _span(span: Span) -> dict[str, Any]:
    changes = {"absent": sorted(span.absent), "lost": _lists(span.lost), "kept": span.kept}
    graph = {"start": span.start, "stop": span.stop, "arcs": span.arcs.each}
    return graph | {key: value for key, value in changes.items() if value}


def _lists(points: dict[str, Array]) -> dict[str, list[float]]:
    return {name: point.tolist() for name, point in points.items()}


class Wire:
    """Encodes and checks the messages of one scenario."""

    def __init__(
        self, fingerprint: str, names: Collection[str], dimension: int, law: MessageLaw
    ) -> None:
        self._fingerprint, self._names, self._dimension = fingerprint, set(names), dimension
        self._shapes = field_shapes(law, dimension)
        numbers = sum(math.prod(shape) for shape in self._shapes.values())
        if law.to_team:  # a record's name, ticks and keys take no more room than 16 numbers do
            numbers += len(names) * (Layout(law.to_team, dimension).size + 16)
        self._most_bytes = max(MOST_BYTES, 4096 + 32 * numbers)
        self._readers: dict[str, Callable[[Any], Message]] = {
            "sample": self._sample,
            "body": self._body,
            "status": self._status,
            "beacon": self._beacon,
            "hello": _hello,
            "stop": lambda data: Stop(as_text(data["reason"])),
        }

    @classmethod
    def of(cls, scenario: Scenario) -> "Wire":
        return cls(scenario.fingerprint, scenario.names, scenario.dimension, scenario.law)

    def encode(self, message: Message) -> str:
        return encode(message, self._fingerprint)

    def decode(self, payload: str | bytes) -> Message:
        """The message in a payload. Raises Malformed for anything at all wrong with it."""
        try:
            require(len(payload) <= MOST_BYTES_OF_LISTS, "too large")
            data = json.loads(payload)
            require(data["v"] == VERSION, "another version")
            kind = data["kind"]
            small = len(payload) <= self._most_bytes
            require(small or kind not in ("sample", "body"), "too large")
            if kind not in ("hello", "stop") and as_text(data["scenario"]) != self._fingerprint:
                raise OtherScenario(data.get("from"))
            return self._readers[kind](data)
        except Malformed:
            raise
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
            raise Malformed(repr(error)[:200]) from None

    def _name(self, value: Any) -> str:
        require(value in self._names, "unknown agent")
        return value

    def _vector(self, value: Any) -> Array:
        return np.array(as_numbers(value, (self._dimension,)))

    def _sample(self, data: Any) -> Sample:
        ends = self._name(data["from"]), self._name(data["to"])
        sample = Sample(as_text(data["run"]), *ends, as_count(data["tick"]), {})
        if "records" in data:
            sample.records = [self._record(entry) for entry in data["records"]]
            sample.serial = as_count(data["serial"])
        if "value" in data or not sample.records:
            require(bool(self._shapes), "the law sends only records")
            given = {**data.get("fields", {}), next(iter(self._shapes)): data["value"]}
            sample.fields = {n: np.array(as_numbers(given[n], s)) for n, s in self._shapes.items()}
        return sample

    def _record(self, data: Any) -> Record:
        """The agent that takes it checks the rest, as it does on every transport."""
        fields = {name: np.array(as_numbers(v, (len(v),))) for name, v in data["fields"].items()}
        ticks = as_count(data["tick"]), as_count(data.get("since", 0))
        return Record(self._name(data["of"]), *ticks, fields)

    def _body(self, data: Any) -> Body:
        run, time = maybe(as_text, data["run"]), maybe(as_number, data["time"])
        return Body(
            run,
            self._name(data["from"]),
            time,
            self._vector(data["position"]),
            data.get("lost") is True,
            self._leg(data) if "leg" in data else None,
            abs(as_number(data.get("doubt", 0))),
            self._roster(data) if "roster" in data else None,
        )

    def _leg(self, data: Any) -> Leg:
        place = maybe(self._vector, data.get("place"))
        slot = maybe(self._vector, data.get("slot"))
        return Leg(self._vector(data["leg"]), as_number(data["rank"]), place, slot)

    def _roster(self, data: Any) -> tuple[int, dict[str, Array]]:
        offsets = {self._name(k): self._vector(v) for k, v in data["offsets"].items()}
        return as_count(data["roster"]), offsets

    def _status(self, data: Any) -> Status:
        require(data["state"] in get_args(State), "unknown state")
        run, sender = maybe(as_text, data["run"]), self._name(data["from"])
        status = Status(run, sender, data["state"], _cause(data))
        require(data.get("pose_doubt") in (None, *get_args(PoseDoubt)), "unknown doubt")
        for key in _STATUS_TEXTS:
            setattr(status, key, maybe(as_text, data.get(key)))
        status.pose_age = maybe(as_number, data.get("pose_age"))
        status.position = maybe(self._vector, data.get("latest"))
        if "tick" in data:
            status.snapshot = Snapshot(
                as_count(data["tick"]),
                self._vector(data["position"]),
                as_number(data["heading"]),
                self._vector(data["estimate"]),
                maybe(as_number, data["q"]),
                {as_text(k): self._vector(v) for k, v in data.get("targets", {}).items()},
                maybe(self._vector, data.get("offset")),
                data["agreed"] is True if "agreed" in data else None,
            )
        if "tally" in data:
            counts: Any = {key: as_count(data["tally"][key]) for key in COUNTS}
            counts["numbers"] = as_count(data["tally"].get("numbers", 0))
            heard = {self._name(k): as_number(v) for k, v in data["tally"]["heard"].items()}
            status.counts = MessageCounts(**counts, heard=heard)
        return status

    def _beacon(self, data: Any) -> Beacon:
        require(data["phase"] in get_args(Phase), "unknown phase")
        time, spans = maybe(as_number, data["time"]), []
        require(time is not None or data["phase"] != "running", "no time")
        for graph in data["graphs"]:
            arcs = [(self._name(a), self._name(b), as_number(w)) for a, b, w in graph["arcs"]]
            require(all(arc[2] > 0 for arc in arcs), "a weight is not positive")
            spans.append(
                span := Span(as_count(graph["start"]), as_count(graph["stop"]), Arcs(arcs))
            )
            span.absent = frozenset(map(self._name, graph.get("absent", ())))
            span.lost = {self._name(k): self._vector(v) for k, v in graph.get("lost", {}).items()}
            span.kept = [(self._name(a), self._name(b)) for a, b in graph.get("kept", ())]
        return Beacon(as_text(data["run"]), data["phase"], as_text(data["reason"]), time, spans)


def _cause(data: Any) -> Cause | None:
    if not (text := as_text(data["reason"])):
        return None
    if "code" in data:
        return Cause(data["code"] if data["code"] in get_args(Code) else "other", text)
    # Earlier releases send no code, and can share a run with this one.
    return Cause(next((code for words, code in _UNCODED if words in text), "other"), text)


def _hello(data: Any) -> Hello:
    require(type(data["agents"]) is list, "not a list")
    return Hello(
        as_text(data["host"]),
        as_text(data["scenario"]),
        as_text(data["name"]),
        [as_text(name) for name in data["agents"]],
        as_number(data["age"]),
        maybe(as_text, data["run"]),
        maybe(as_number, data["time"]),
    )


def require(condition: bool, problem: str) -> None:
    if not condition:
        raise Malformed(problem)


def as_number(value: Any) -> float:
    require(type(value) in (int, float) and abs(value) <= LARGEST, "not a finite number")
    return float(value)


def as_numbers(value: Any, shape: tuple[int, ...]) -> Any:
    if not shape:
        return as_number(value)
    require(type(value) is list and len(value) == shape[0], "wrong dimension")
    return [as_numbers(entry, shape[1:]) for entry in value]


def as_count(value: Any) -> int:
    require(type(value) is int and 0 <= value <= 2**53, "not a count")
    return value


def as_text(value: Any) -> str:
    require(type(value) is str, "not text")
    text = value[:1000]
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)


def maybe(read: Callable[[Any], Any], value: Any) -> Any:
    return None if value is None else read(value)
