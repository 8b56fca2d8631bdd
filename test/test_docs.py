"""The manual's examples work, and its reference is complete."""

import re
import shlex
from pathlib import Path

import pytest
import yaml
from support.running import ROOT

from distopt_ros import build, load, simulate
from distopt_ros.cli.parser import build_parser
from distopt_ros.document.schema import schema
from distopt_ros.resources import config_folder

PAGES = {page.name: page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}
EXAMPLES = [path.read_text() for path in ROOT.glob("examples/*.*")]
NEEDS_OTHERS = ("ros", "bridge", "arm", "stop", "watchdog")


def blocks(page, language):
    """A page's code, but for the listings of examples/, which test_plugins.py runs."""
    found = re.findall(rf"^```{language}\n(.*?)^```", PAGES[page].read_text(), re.M | re.S)
    return [code for code in found if code not in EXAMPLES]


def pages_with(language):
    """test_tutorial.py runs the tutorial."""
    return [page for page in PAGES if blocks(page, language) and page != "tutorial.md"]


@pytest.mark.parametrize("page", pages_with("python"))
def test_python_examples_run(page):
    for code in blocks(page, "python"):
        assert "assert " in code
        exec(code, {"__name__": "example"})


@pytest.mark.parametrize("page", pages_with("yaml"))
def test_scenarios_converge_and_fragments_fit_the_template(page):
    template = load(config_folder() / "template.yaml.in").to_dict()
    for data in map(yaml.safe_load, blocks(page, "yaml")):
        whole = "agents" in data
        summary = simulate(build(data if whole else template | data)).summary
        assert summary["converged"] if whole else summary["status"] == "finished"


@pytest.mark.parametrize("page", pages_with("sh"))
def test_commands_run_or_at_least_parse_if_they_need_robots_or_a_broker(page, distopt, examples):
    lines = "".join(blocks(page, "sh")).splitlines()
    commands = [
        line.partition("distopt ")[2] for line in lines if re.match(r"(\S+=\S+ )?distopt ", line)
    ]
    assert commands
    for words in (shlex.split(command, comments=True) for command in commands):
        assert build_parser().parse_args(words).command == words[0]
        if "--dry-run" in words or not (
            words[0] in NEEDS_OTHERS or {"--broker", "--scheduler"} & {*words}
        ):
            done = distopt(*words)
            assert done.returncode == 0, done.stderr


def test_every_example_is_listed_whole():
    assert EXAMPLES and all(f"\n{code}```" in PAGES["plugins.md"].read_text() for code in EXAMPLES)


def test_every_scenario_key_and_choice_is_documented():
    def words(rule):
        if isinstance(rule, dict):
            yield from rule.get("properties", {})
            yield from rule.get("enum", [])
        for inner in rule.values() if isinstance(rule, dict) else rule:
            if isinstance(inner, dict | list):
                yield from words(inner)

    text = "".join(
        PAGES[page].read_text()
        for page in ("scenario.md", "networks.md", "laws.md", "rooms.md", "changes.md")
    )
    assert not [word for word in set(words(schema())) if not re.search(rf"`\{{?{word}[`:]", text)]


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r'(?:\]\(|src=")([^)"#]*)#?([^)"]*)', PAGES[page].read_text()):
        target = Path(PAGES[page].parent, file) if file else PAGES[page]
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [h.lower().replace("'", "").replace(" ", "-") for h in headings]
