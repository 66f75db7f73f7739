# Every target sets up what it needs in .venv. Python code is then taken from this checkout, so
# only a change to the interfaces or the packaging installs again. Modules are compiled at first use.
PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
RUN := PYTHONDONTWRITEBYTECODE= OPENBLAS_NUM_THREADS=1 \
	PYTHONPATH="$(CURDIR)$${PYTHONPATH:+:$$PYTHONPATH}" PATH="$(BIN):$$PATH" \
	AMENT_PREFIX_PATH="$(abspath $(VENV))$${AMENT_PREFIX_PATH:+:$$AMENT_PREFIX_PATH}"
INSTALLED := $(VENV)/.installed
PACKAGING := pyproject.toml setup.py package.xml CMakeLists.txt \
	$(wildcard cmake/* launch/*.py msg/* srv/* action/* stppu_exec/planning/networks/kernel_source/*)

.PHONY: install demo test lint colcon-test bench soak risk-test mix-test sim-test jazzy-test nav2-test network-test gazebo-test

install: $(INSTALLED)

$(INSTALLED): $(PACKAGING)
	$(PYTHON) -m venv $(VENV)
	"$(BIN)/pip" install --quiet --no-compile ".[ros,choose,pddl,test,lint]"
	touch $@

demo: install
	$(RUN) stppu run rover --sim --speed 40 --seed 5

test: install
	$(RUN) pytest -n 5 --dist worksteal $(ARGS)

lint: install
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	$(RUN) mypy

colcon-test:
	PYTHON=$(PYTHON) test/colcon.sh $(ARGS)

bench: install
	$(RUN) python -m bench $(ARGS)

soak: install
	$(RUN) pytest -m opt_in -s test/ros/executive/test_soak.py

risk-test: install
	STPPU_RISKY=200,40 $(RUN) pytest -s --timeout 0 test/choosing/test_success_floor.py -k real_runs

mix-test: install
	STPPU_MIXED_MISSIONS=600 $(RUN) pytest -n 2 --timeout 0 -m "opt_in or not opt_in" \
		test/execution/test_mixed.py

sim-test: install
	$(RUN) pytest -m "opt_in or not opt_in" test/ros/demo/test_agreement.py

jazzy-test:
	test/jazzy.sh $(ARGS)

network-test: install
	$(RUN) pytest -m opt_in test/ros/test_network.py

# It uses the Nav2, the ROS and the stppu_exec that are sourced, and so has no environment of its own.
nav2-test:
	@PYTHONPATH="$(CURDIR)/test$${PYTHONPATH:+:$$PYTHONPATH}" $(PYTHON) -P -m support.nav2_parts
	$(PYTHON) -P -m pytest -m opt_in -s test/nav2 $(ARGS)

# harmonic, ionic or jetty
GAZEBO ?= harmonic
GAZEBO_HOME ?= $(or $(XDG_CACHE_HOME),$(HOME)/.cache)/stppu_exec/$(GAZEBO)
WITH_GAZEBO := STPPU_GAZEBO="$(GAZEBO_HOME)/stppu" $(RUN)

.PHONY: gazebo-install gazebo-demo

gazebo-install:
	@test/gazebo/set_up.sh "$(GAZEBO)" "$(GAZEBO_HOME)"

gazebo-demo: gazebo-install install
	$(WITH_GAZEBO) python test/gazebo_demo.py $(ARGS)

gazebo-test: gazebo-install install
	$(WITH_GAZEBO) pytest -m opt_in -s test/gazebo $(ARGS)
