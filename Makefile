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
$(if $(filter 1,$(words $(VENV))),,$(error VENV must be one path, without spaces))
# Not empty if the user named an interpreter. Otherwise any working environment is kept.
PYTHON_NAMED := $(filter-out file,$(origin PYTHON))
NEW_ENOUGH := -c 'import sys; sys.exit(sys.version_info < (3, 10))'
IDENTITY := -c 'import os, sys; print(os.path.realpath(sys.base_prefix), sys.version)'

.PRECIOUS: $(VENV)/pyvenv.cfg
.PHONY: demo test setup lint bench schema always

demo: $(VENV)/base.done
	@if $(RUN) -c 'import rclpy' 2>/dev/null; then \
		$(RUN) -m distopt_ros ros --live --open; \
	else \
		echo "ROS 2 is not available here: its wheels are for x86_64 Linux. Simulating without ROS."; \
		$(RUN) -m distopt_ros swarm rendezvous --live --open; \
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
	@for name in engine scale laws admm relay swarm releases mqtt rooms spots budget changes poses stops nodes \
			jitter live objectives; do \
		$(RUN) bench/$$name.py || exit 1; echo; \
	done

# Runs every time, but changes its file only when it makes the environment afresh.
# It empties nothing but a virtual environment in a folder of its own.
$(VENV)/pyvenv.cfg: always
	@fail() { echo "$$*" >&2; exit 1; }; \
	if [ -f "$@" ] && { [ -f "$(VENV)/base.done" ] || [ -f "$(BIN)/pip" ]; } \
			&& $(RUN) $(NEW_ENOUGH) 2>/dev/null; then \
		[ -z "$(PYTHON_NAMED)" ] && exit 0; \
		[ "$$($(RUN) $(IDENTITY))" = "$$($(CLEAN) $(PYTHON) $(IDENTITY) 2>/dev/null)" ] && exit 0; \
	fi; \
	$(CLEAN) $(PYTHON) $(NEW_ENOUGH) 2>/dev/null || fail \
		"Python 3.10 or newer is needed, but '$(PYTHON) --version' says: $$($(PYTHON) --version 2>&1)." \
		"Name another, as in: make $(or $(MAKECMDGOALS),demo) PYTHON=python3.12"; \
	if [ -n "$$(ls -A "$(VENV)" 2>/dev/null)" ]; then \
		grep -qs '^home *=' "$@" && [ -d "$(BIN)" ] || fail \
			"$(VENV) is not a virtual environment, so it is left alone. Move it, or pass another VENV."; \
		case "$$(pwd -P)/" in "$$(cd "$(VENV)" && pwd -P)"/*) shared=yes;; *) shared=;; esac; \
		[ -z "$$shared" ] && [ ! -L "$(VENV:/=)" ] && [ ! -e "$(VENV)/.git" ] || fail \
			"$(VENV) needs rebuilding, but is a link or holds a project, so it is left alone. Pass another VENV."; \
		echo "Rebuilding $(VENV) with $(PYTHON)."; \
	fi; \
	$(CLEAN) $(PYTHON) -m venv --clear "$(VENV)"

$(VENV)/base.done: setup.py $(VENV)/pyvenv.cfg
	@echo "Installing into $(VENV); this takes a minute or two."
	$(INSTALL) -e ".[broker,live]"
	@$(INSTALL) -e ".[ros]" 2>$(VENV)/ros.log || echo "The ROS 2 wheels did not install: see $(VENV)/ros.log"
	@touch $@

$(VENV)/test.done: $(VENV)/base.done
	$(INSTALL) -e ".[test,lint]"
	@touch $@
