# `make demo` and `make test` set up what they need, in .venv.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# The ROS wheels must not mix with a sourced ROS installation, so leave that behind.
CLEAN := env -u PYTHONPATH -u AMENT_PREFIX_PATH -u RMW_IMPLEMENTATION -u ROS_DISTRO \
	-u _ROS_WHEELS_BOOTSTRAP_COMPLETE $(if $(AMENT_PREFIX_PATH),-u LD_LIBRARY_PATH)
RUN := $(CLEAN) $(BIN)/python
INSTALL := $(RUN) -m pip install --quiet --disable-pip-version-check
JOBS ?= 2

.PHONY: demo test setup lint bench schema

demo: $(VENV)/base.done
	@if $(RUN) -c 'import rclpy' 2>/dev/null; then \
		$(RUN) -m distopt_ros ros; \
	else \
		echo "ROS 2 is not available here: its wheels are for x86_64 Linux. Simulating without ROS."; \
		$(RUN) -m distopt_ros sim rendezvous; \
	fi

test: lint
	$(RUN) -m pytest -n $(JOBS) --dist worksteal

lint: setup
	$(RUN) -m ruff check .
	$(RUN) -m ruff format --check .
	$(RUN) -m mypy

setup: $(VENV)/test.done

schema: $(VENV)/base.done
	$(RUN) -m distopt_ros.scenario.editor_schema

bench: setup
	$(INSTALL) -e ".[bench]"
	@for name in engine scale laws swarm mqtt avoidance stops jitter; do \
		$(RUN) bench/$$name.py || exit 1; echo; \
	done

$(VENV)/base.done: setup.py
	$(CLEAN) $(PYTHON) -m venv $(VENV)
	@echo "Installing into $(VENV); this takes a minute or two."
	$(INSTALL) -e ".[broker]"
	@$(INSTALL) -e ".[ros]" 2>$(VENV)/ros.log || echo "The ROS 2 wheels did not install: see $(VENV)/ros.log"
	@touch $@

$(VENV)/test.done: $(VENV)/base.done
	$(INSTALL) -e ".[test,lint]"
	@touch $@
