"""`python -m distopt_ros` is `distopt`."""

import sys

from distopt_ros.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
