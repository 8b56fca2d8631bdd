"""`distopt list`, `init` and `check`."""

import json
import re
import sys
from argparse import Namespace
from dataclasses import asdict
from pathlib import Path

from distopt_ros.checks.assessment import check
from distopt_ros.document.overrides import parse_settings
from distopt_ros.document.source import suggestion
from distopt_ros.errors import ScenarioError, listing
from distopt_ros.judge.summary import json_numbers
from distopt_ros.report.wording import point
from distopt_ros.resources import bundled_scenarios, config_folder
from distopt_ros.scenario.load import SizeCheck, load_within, name_clash
from distopt_ros.scenario.model import Scenario


def scenario_of(options: Namespace, check_size: SizeCheck | None = None) -> Scenario:
    if note := name_clash(options.scenario):
        print(f"note: {note}", file=sys.stderr)
    return load_within(options.scenario, parse_settings(options.set), check_size)


def list_command(_: Namespace) -> int:
    """Each bundled file opens with a comment that says what it is."""
    bundled = bundled_scenarios()
    for name, path in bundled.items():
        about = path.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")
        print(f"{name:<{max(map(len, bundled))}}  {about}")
    return 0


def init_command(options: Namespace) -> int:
    bundled, target = bundled_scenarios(), Path(options.file)
    if options.like and options.like not in bundled:
        hint = suggestion(options.like, bundled, "they are")
        raise ScenarioError(f"--like: no bundled scenario '{options.like}'; {hint}")
    if target.suffix.lower() == ".json":
        raise ScenarioError(f"{target}: JSON cannot hold the comments; name a .yaml file")
    schema = (config_folder() / "scenario.schema.json").as_uri()
    text = _from_tables(options)
    if text is None:
        source = bundled[options.like] if options.like else config_folder() / "template.yaml.in"
        lines = source.read_text(encoding="utf-8").splitlines(keepends=True)
        text = "".join(line for line in lines if not line.startswith("name:"))
        text = re.sub(
            r"(?m)^map: (.*)", lambda m: f"map: {json.dumps(str(source.parent / m[1]))}", text
        )
    try:
        with target.open("x", encoding="utf-8") as file:
            file.write(f"# yaml-language-server: $schema={schema}\n{text}")
    except FileExistsError:
        raise ScenarioError(
            f"{target} exists already, and was left alone: name a new file"
        ) from None
    except OSError as error:
        raise ScenarioError(f"{target}: {error.strerror}") from None
    print(f"Wrote {target}. Next: distopt check {target}, then distopt sim {target}")
    return 0


def _from_tables(options: Namespace) -> str | None:
    """The scenario that --robots and --graph describe, if either is given."""
    tables = options.robots is not None or options.graph
    needs = {
        "--robots": (options.robots, ["columns"]),
        "--graph": (options.graph, ["directed", "transpose"]),
        "--robots or --graph": (tables, ["encoding", "decimal"]),
    }
    for needed, (given, flags) in needs.items():
        for flag in (flag for flag in flags if getattr(options, flag) and not given):
            raise ScenarioError(f"--{flag} says how to read a table: give {needed} too")
    if not tables:
        return None
    if options.like:
        raise ScenarioError("give --like or tables, not both")
    from distopt_ros.cli.from_tables import read_tables, tried_text

    draft = read_tables(options)
    text = tried_text(draft)
    for note in draft.notes:
        print(f"note: {note}", file=sys.stderr)
    names = listing([robot.name for robot in draft.robots])
    print(f"Robots: {len(draft.robots):,} in {len(draft.robots[0].start)}-D ({names})")
    for file, _, arcs in draft.graphs:
        paired = sum(arc[::-1] in arcs for arc in arcs)
        print(f"Edges in {file}: {paired // 2:,} two-way, {len(arcs) - paired:,} one-way")
    return text


def check_command(options: Namespace) -> int:
    scenario = scenario_of(options)
    assessment = check(scenario)
    minimisers = assessment.minimisers
    if options.json:
        answer = {
            "scenario": scenario.name,
            "law": scenario.law.name,
            "ok": assessment.ok,
            "checks": [asdict(finding) for finding in assessment.findings],
            "dwell": assessment.dwell,
            "window": assessment.window,
            "crossing": assessment.crossing,
            "optimum": minimisers and json_numbers(minimisers.point),
            "optimum_unique": minimisers and bool(minimisers.unique),
            "objective": minimisers and json_numbers(minimisers.value),
        }
        print(json.dumps(answer, indent=2), file=options.json_out)
    else:
        team = f"{len(scenario.agents):,} agents in {scenario.dimension}-D"
        length = "until stopped" if scenario.is_endless else f"{scenario.ticks:,} ticks"
        print(f"{scenario.name}: {team}, law {scenario.law.name}, {length}")
        for finding in assessment.findings:
            print(f"  {finding.verdict:<8}{finding.assumption:<10}{finding.message}")
        if seconds := assessment.crossing:
            graph = ", on the graph of the starts" * scenario.by_range
            print(f"Crossing {seconds:g} s: by then all could have heard from all{graph}")
        if minimisers:
            which = "" if minimisers.unique else ", one of many: runs are judged by the nearest"
            where = point(minimisers.point.tolist())
            if scenario.targets or scenario.presence:
                where += " at the start" if scenario.is_endless else " at the end"
            cost = "worst cost" if scenario.objective == "max" else "team cost"
            print(f"Optimum {where}{which}; {cost} {minimisers.value:.6g}")
    sys.stdout.flush()
    for finding in assessment.findings:
        if finding.verdict == "broken":
            print(f"error: {finding.assumption}: {finding.message}", file=sys.stderr)
    return 0 if assessment.ok else 2
