"""Robots meet, or hold a formation, at the team's best spot. `--show-args` lists the options."""

from distopt_ros.ros.launching import actions
from launch import LaunchDescription


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(actions())
