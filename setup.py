"""Package metadata. It lives here because colcon cannot read a [project] table."""

from glob import glob

from setuptools import find_packages, setup

NAME = "distopt_ros"
ROS = [
    "ros-rclpy[fastrtps]",
    "ros-diagnostic-msgs",
    "ros-geometry-msgs",
    "ros-nav-msgs",
    "ros-rosgraph-msgs",
    "ros-std-msgs",
    "ros-std-srvs",
    "ros-visualization-msgs",
]
MQTT = ["aiomqtt>=2.3,<3"]

setup(
    name=NAME,
    version="0.1.0",
    description="Robots meet, or hold a formation, at the team's best spot",
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=find_packages(include=[NAME, f"{NAME}.*"]),
    package_data={
        NAME: ["py.typed"],
        f"{NAME}.live": ["assets/*"],
        f"{NAME}.report.html": ["assets/*"],
    },
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
        (f"lib/{NAME}", glob("scripts/*")),  # where `ros2 run` looks
        (f"share/{NAME}/launch", glob("launch/*.launch.py")),
        (f"share/{NAME}/config", glob("config/*.*")),
        (f"share/{NAME}/config/maps", glob("config/maps/*")),
    ],
    install_requires=[
        "jsonschema>=3.2",
        "matplotlib>=3.5",
        "numpy>=1.21",
        "Pillow>=9",
        "PyYAML>=5.4",
        "scipy>=1.8",
        "shapely>=1.8",
        "tqdm>=4.57",
    ],
    extras_require={
        "ros": ROS,
        "fast": ["numba>=0.55"],
        "live": ["aiohttp>=3.8.1"],
        "cluster": ["distributed>=2024.1"],
        "mqtt": MQTT,
        "broker": [*MQTT, "amqtt>=0.12,<0.13"],
        "test": [
            "cvxpy",
            "distributed",
            "hypothesis",
            "mujoco",
            "numba",
            "pytest",
            "pytest-asyncio",
            "pytest-timeout",
            "pytest-xdist",
            "selenium",
            "setuptools>=64",
            "tvopt",
            "wheel",
        ],
        "lint": ["mypy", "ruff", "types-jsonschema", "types-PyYAML", "types-tqdm"],
        "bench": ["numba", "tvopt"],
    },
    entry_points={"console_scripts": ["distopt = distopt_ros.cli.main:main"]},
    zip_safe=False,
)
