"""A key in the wrong place is told where it belongs."""

import copy

import pytest

from distopt_ros import load
from distopt_ros.document.misplaced import where_it_belongs
from distopt_ros.document.schema import schema
from distopt_ros.errors import ScenarioError
from distopt_ros.resources import config_folder

TEMPLATE = config_folder() / "template.yaml.in"


@pytest.mark.parametrize(
    ("key", "hint"),
    [
        ("agents.1.radius", "under agents[1].robot, or under agents[1].region (with type ball)"),
        ("loss", "it belongs under network"),
        ("dwell", "it belongs under topology"),
        ("law.duration", "it belongs at the top level"),
        ("agents.2.cost.region", "it belongs under agents[2]"),
        ("agents.0.weight", "it belongs under agents[0].cost"),
        ("agents.0.cost.delta", "it belongs to type huber"),
        ("robot.heading", "it belongs under agents[...]"),
        ("topology.links", "under topology.graphs[...]"),
        ("network.link", "did you mean 'links'? If not, it belongs under network.outages[...]"),
    ],
)
def test_the_error_names_the_nearest_place_that_takes_the_key(key, hint):
    with pytest.raises(ScenarioError) as error:
        load(TEMPLATE, {key: 1})
    assert hint in str(error.value)


def test_a_dotted_key_in_a_file_is_explained(tmp_path):
    (file := tmp_path / "lab.yaml").write_text(f"{TEMPLATE.read_text()}network.loss: 0.3\n")
    with pytest.raises(ScenarioError, match="put loss under network"):
        load(file)


def test_a_key_that_the_schema_gains_is_covered():
    later = copy.deepcopy(schema())
    later["properties"]["carts"] = {"additionalProperties": {"properties": {"wheels": {}}}}
    assert where_it_belongs("wheels", (), schema()) is None
    assert where_it_belongs("wheels", (), later) == "it belongs under carts.NAME"
    assert where_it_belongs("wheels", ("carts", "red", "load"), later).endswith("under carts.red")
