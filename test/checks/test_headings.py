"""Headings that were typed in degrees."""

import json

from support.running import ROOT, flags

FILE = ROOT / "test" / "data" / "faults" / "heading-degrees.yaml"


def test_check_warns_that_90_looks_like_degrees(distopt):
    done = distopt("check", FILE)
    assert (
        done.returncode == 0 and "warning heading   the heading of a, b looks like" in done.stdout
    )
    assert "90 points at 116.6 degrees. For 90 degrees, write 1.5708" in done.stdout


def test_the_warning_reaches_the_summary(distopt):
    done = distopt("sim", FILE, "--set", "duration=1", "--json", "--no-report")
    assert any("looks like degrees" in warning for warning in json.loads(done.stdout)["warnings"])


def test_a_full_turn_in_radians_is_not_warned_of(distopt):
    done = distopt("check", FILE, *flags({"agents.a.heading": 6.29, "agents.b.heading": -3}))
    assert done.returncode == 0 and "degrees," not in done.stdout
