"""Version 1 of the wire format: one JSON object for each message."""

import json
import math
from collections.abc import Callable, Collection
from dataclasses import asdict
from typing import Any, get_args

import numpy as np

from distopt_ros.arrays import Array
from distopt_ros.laws.message_law import MessageLaw, field_shapes
from distopt_ros.laws.validation import LARGEST
from distopt_ros.scenario.model import Scenario
from distopt_ros.vehicle.messages import (
    COUNTS,
    Arcs,
    Beacon,
    Body,
    Hello,
    Leg,
    Message,
    MessageCounts,
    Phase,
    PoseDoubt,
    Sample,
    Snapshot,
    Span,
    State,
    Status,
    Stop,
)

VERSION = 1
MOST_BYTES = 16 * 2**10  # for a sample or a body, unless the law's fields need more
MOST_BYTES_OF_LISTS = 8 * 2**20  # for the kinds that list agents or arcs
_STATUS_TEXTS = ("pose_doubt", "frame", "warning")  # each is left out when there is none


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
        case Sample(run, sender, receiver, tick, fields):
            body = {"run": run, "from": sender, "to": receiver, "tick": tick}
            (_, first), *others = fields.items()
            body["value"] = first.tolist()
            if others:
                body["fields"] = {name: value.tolist() for name, value in others}
        case Body(run, sender, time, position, lost, leg):
            body = {"run": run, "from": sender, "time": time, "position": position.tolist()}
            body |= {"lost": True} if lost else {}
            body |= {"leg": leg.end.tolist(), "rank": leg.rank} if leg else {}
        case Status(run, sender, state, reason, seen, counts):
            body = {"run": run, "from": sender, "state": state, "reason": reason}
            if seen:
                body |= {"tick": seen.tick, "position": seen.position.tolist()}
                body |= {"heading": seen.heading, "estimate": seen.estimate.tolist(), "q": seen.q}
            if counts:
                body["tally"] = asdict(counts)
            body |= {key: value for key in _STATUS_TEXTS if (value := getattr(message, key))}
            body |= {} if message.pose_age is None else {"pose_age": round(message.pose_age, 3)}
        case Beacon(run, phase, reason, time, spans):
            graphs = [{"start": s.start, "stop": s.stop, "arcs": s.arcs.each} for s in spans]
            body = {"run": run, "phase": phase, "reason": reason, "time": time, "graphs": graphs}
        case _:
            body = asdict(message)
    head = {"v": VERSION, "kind": type(message).__name__.lower(), "scenario": scenario}
    return json.dumps(head | body, separators=(",", ":"))


class Wire:
    """Encodes and checks the messages of one scenario."""

    def __init__(
        self, fingerprint: str, names: Collection[str], dimension: int, law: MessageLaw
    ) -> None:
        self._fingerprint, self._names, self._dimension = fingerprint, set(names), dimension
        self._shapes = field_shapes(law, dimension)
        numbers = sum(math.prod(shape) for shape in self._shapes.values())
        self._most_bytes = max(MOST_BYTES, 4096 + 32 * numbers)
        self._readers: dict[str, Callable[[Any], Message]] = {
            "sample": self._sample,
            "body": self._body,
            "status": self._status,
            "beacon": self._beacon,
            "hello": _hello,
            "stop": lambda data: Stop(_text(data["reason"])),
        }

    @classmethod
    def of(cls, scenario: Scenario) -> "Wire":
        return cls(scenario.fingerprint, scenario.names, scenario.dimension, scenario.law)

    def encode(self, message: Message) -> str:
        return encode(message, self._fingerprint)

    def decode(self, payload: str | bytes) -> Message:
        """The message in a payload. Raises Malformed for anything at all wrong with it."""
        try:
            _require(len(payload) <= MOST_BYTES_OF_LISTS, "too large")
            data = json.loads(payload)
            _require(data["v"] == VERSION, "another version")
            kind = data["kind"]
            small = len(payload) <= self._most_bytes
            _require(small or kind not in ("sample", "body"), "too large")
            if kind not in ("hello", "stop") and _text(data["scenario"]) != self._fingerprint:
                raise OtherScenario(data.get("from"))
            return self._readers[kind](data)
        except Malformed:
            raise
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
            raise Malformed(repr(error)[:200]) from None

    def _name(self, value: Any) -> str:
        _require(value in self._names, "unknown agent")
        return value

    def _vector(self, value: Any) -> Array:
        return np.array(_numbers(value, (self._dimension,)))

    def _sample(self, data: Any) -> Sample:
        ends = self._name(data["from"]), self._name(data["to"])
        given = {**data.get("fields", {}), next(iter(self._shapes)): data["value"]}
        fields = {name: np.array(_numbers(given[name], s)) for name, s in self._shapes.items()}
        return Sample(_text(data["run"]), *ends, _count(data["tick"]), fields)

    def _body(self, data: Any) -> Body:
        run, time = _maybe(_text, data["run"]), _maybe(_number, data["time"])
        return Body(
            run,
            self._name(data["from"]),
            time,
            self._vector(data["position"]),
            data.get("lost") is True,
            Leg(self._vector(data["leg"]), _number(data["rank"])) if "leg" in data else None,
        )

    def _status(self, data: Any) -> Status:
        _require(data["state"] in get_args(State), "unknown state")
        run, reason = _maybe(_text, data["run"]), _text(data["reason"])
        status = Status(run, self._name(data["from"]), data["state"], reason)
        _require(data.get("pose_doubt") in (None, *get_args(PoseDoubt)), "unknown doubt")
        for key in _STATUS_TEXTS:
            setattr(status, key, _maybe(_text, data.get(key)))
        status.pose_age = _maybe(_number, data.get("pose_age"))
        if "tick" in data:
            status.snapshot = Snapshot(
                _count(data["tick"]),
                self._vector(data["position"]),
                _number(data["heading"]),
                self._vector(data["estimate"]),
                _maybe(_number, data["q"]),
            )
        if "tally" in data:
            counts: Any = {key: _count(data["tally"][key]) for key in COUNTS}
            heard = {self._name(k): _number(v) for k, v in data["tally"]["heard"].items()}
            status.counts = MessageCounts(**counts, heard=heard)
        return status

    def _beacon(self, data: Any) -> Beacon:
        _require(data["phase"] in get_args(Phase), "unknown phase")
        time, spans = _maybe(_number, data["time"]), []
        _require(time is not None or data["phase"] != "running", "no time")
        for graph in data["graphs"]:
            arcs = [(self._name(a), self._name(b), _number(w)) for a, b, w in graph["arcs"]]
            _require(all(arc[2] > 0 for arc in arcs), "a weight is not positive")
            spans.append(Span(_count(graph["start"]), _count(graph["stop"]), Arcs(arcs)))
        return Beacon(_text(data["run"]), data["phase"], _text(data["reason"]), time, spans)


def _hello(data: Any) -> Hello:
    _require(type(data["agents"]) is list, "not a list")
    return Hello(
        _text(data["host"]),
        _text(data["scenario"]),
        _text(data["name"]),
        [_text(name) for name in data["agents"]],
        _number(data["age"]),
        _maybe(_text, data["run"]),
        _maybe(_number, data["time"]),
    )


def _require(condition: bool, problem: str) -> None:
    if not condition:
        raise Malformed(problem)


def _number(value: Any) -> float:
    _require(type(value) in (int, float) and abs(value) <= LARGEST, "not a finite number")
    return float(value)


def _numbers(value: Any, shape: tuple[int, ...]) -> Any:
    if not shape:
        return _number(value)
    _require(type(value) is list and len(value) == shape[0], "wrong dimension")
    return [_numbers(entry, shape[1:]) for entry in value]


def _count(value: Any) -> int:
    _require(type(value) is int and 0 <= value <= 2**53, "not a count")
    return value


def _text(value: Any) -> str:
    _require(type(value) is str, "not text")
    text = value[:1000]
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)


def _maybe(read: Callable[[Any], Any], value: Any) -> Any:
    return None if value is None else read(value)
