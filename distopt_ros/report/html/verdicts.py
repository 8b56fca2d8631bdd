"""The words and tables of a page: verdicts, figures and assumption checks."""

import re
from collections.abc import Sequence
from typing import Any

from distopt_ros.colours import palette
from distopt_ros.judge.frames import Summary
from distopt_ros.record.result import Result
from distopt_ros.report.html.markup import Html, join, swatch, tag
from distopt_ros.report.known import is_lost
from distopt_ros.report.wording import advice, is_unjudged, stop_lines, verdict

_MARKS = {"ok": "good", "warning": "open", "broken": "bad"}


def single(result: Result) -> Html:
    """The head of one run's page."""
    summary = result.summary
    facts = [
        tag("div", tag("dt", name), tag("dd", text))
        for name, text in _facts(result).items()
        if text is not None
    ]
    return join(
        [
            tag("h1", result.scenario.name),
            tag("p.setting", setting(result)),
            tag(f"div.verdict.{verdict_class(summary)}", *_remarks(result), id="verdict"),
            tag("dl.facts", *facts),
        ]
    )


def several(results: Sequence[Result], labels: Sequence[str]) -> Html:
    """The head of a comparison: a row for each run."""
    facts = [_facts(result) for result in results]
    columns = [name for name in facts[0] if any(own[name] is not None for own in facts)]
    head = tag(
        "tr", tag("th", "Run"), tag("th", "Verdict"), *(tag("th.number", c) for c in columns)
    )
    rows = [
        tag(
            "tr",
            tag("th", swatch(colour), label),
            tag("td", _badge(result.summary)),
            *(tag("td.number", own[name] or "—") for name in columns),
        )
        for result, label, colour, own in zip(results, labels, palette(len(results)), facts)
    ]
    converged = sum(verdict_class(result.summary) == "good" for result in results)
    return join(
        [
            tag("h1", f"Comparison of {len(results)} runs"),
            tag("p.setting", f"{converged} of {len(results)} converged."),
            tag("div.card.scroll", tag("table", head, *rows), id="verdict"),
        ]
    )


def account(result: Result, label: str, colour: str, *rest: Html) -> Html:
    """One run of a comparison in full, folded away."""
    summary, folder = result.summary, f" · {result.folder.name}" if result.folder else ""
    warned = f" {len(summary['warnings'])} warning(s)" if summary["warnings"] else ""
    return tag(
        "details.card",
        tag("summary", swatch(colour), label, " ", _badge(summary), tag("span.note", warned)),
        tag("p.setting", result.scenario.name, " · ", setting(result), folder),
        tag(f"div.verdict.{verdict_class(summary)}", *_remarks(result)),
        *rest,
    )


def checks(summary: Summary) -> Html:
    rows = [
        tag(
            "tr",
            tag("th", check["assumption"]),
            tag("td", tag(f"span.badge.{_MARKS.get(check['verdict'], 'open')}", check["verdict"])),
            tag("td.wide", check["message"]),
        )
        for check in summary["checks"]
    ]
    return tag("table.checks", *rows)


def verdict_class(summary: Summary) -> str:
    if summary["status"] == "failed" or summary.get("contacts"):
        return "bad"
    return "good" if summary["converged"] and summary["status"] == "finished" else "open"


def _badge(summary: Summary) -> Html:
    ending = "converged" if summary["converged"] else "not converged"
    ending = "not judged" if is_unjudged(summary) else ending
    status: str = summary["status"]
    word = {"finished": ending, "running": "cut short"}.get(status, status)
    return tag(f"span.badge.{verdict_class(summary)}", word, title=verdict(summary))


def _remarks(result: Result) -> list[Html]:
    summary = result.summary
    hint = advice(summary, result.scenario)
    return [
        tag("p.lead", _prose(verdict(summary))),
        *(tag("p.stop", _prose(line)) for line in stop_lines(summary, most=100)),
        *([tag("p", _prose(hint))] if hint else []),
        *(tag("p", tag("b", "Warning: "), _prose(str(text))) for text in summary["warnings"]),
    ]


def _prose(text: str) -> Html:
    """A message, with the commands that it quotes set as code."""
    parts = enumerate(re.split(r"`(distopt [a-z]+)`", text))
    return join(tag("code", part) if index % 2 else part for index, part in parts)


def setting(result: Result) -> str:
    scenario, summary, count = result.scenario, result.summary, len(result.scenario.agents)
    return (
        f"{count:,} agent{'s' * (count != 1)} in {scenario.dimension}-D · law {summary['law']} · "
        f"runtime {summary['runtime']} · tick {scenario.tick:g} s · seed {scenario.seed}"
    )


def _facts(result: Result) -> dict[str, str | None]:
    """The headline figures; None for those that do not apply."""
    summary = result.summary
    if summary["status"] == "running" and is_lost(result.scenario, "region"):
        summary = summary | {"max_violation": None}  # it was measured on reading, from stand-ins

    def amount(key: str, form: str) -> str | None:
        value = summary.get(key)
        return form.format(value) if isinstance(value, int | float) else None

    messages: dict[str, Any] = summary.get("messages") or {}
    return {
        "Run time": amount("time", "{:g} s"),
        "Error": amount("max_error", "{:.3g} m"),
        "In tolerance since": amount("time_to_tolerance", "{:g} s"),
        "Agreed since": amount("agreed", "{:g} s"),
        "Disagreement": amount("disagreement", "{:.3g} m"),
        "Violation": amount("max_violation", "{:.3g} m"),
        "Closest centres": amount("min_separation", "{:.3g} m"),
        "Least gap": amount("min_gap", "{:.3g} m"),
        "Least clearance": amount("min_clearance", "{:.3g} m"),
        **{
            f"Messages {key}": None if messages.get(key) is None else f"{messages[key]:,}"
            for key in ("sent", "delivered", "dropped")
        },
        "Wall time": amount("wall_time", "{:.3g} s"),
    }
