"""The law `admm`."""

from distopt_ros.laws.admm.law import Admm

__all__ = ["Admm"]
