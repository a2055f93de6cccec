# On Windows, run this from Git Bash.
ifeq ($(OS),Windows_NT)
PYTHON ?= python
SCRIPTS := Scripts
else
PYTHON ?= python3
SCRIPTS := bin
endif
BIN := .venv/$(SCRIPTS)
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt

.PHONY: demo test test-slow test-bounds test-quick test-floors test-integrations lint lint-page docs reference

demo: .venv/core.stamp
	$(BIN)/uav-env run --policy binary --video demo.gif --overwrite

test: lint docs
	$(BIN)/python -m pytest --numprocesses 2 --dist worksteal

test-slow: .venv/test.stamp
	$(BIN)/python -m pytest --numprocesses 2 --dist worksteal -m slow

# Pinned episodes that cross the features, with every index checked. Their kernels are compiled afresh for that.
test-bounds: .venv/test.stamp
	NUMBA_BOUNDSCHECK=1 $(BIN)/python -m pytest --numprocesses 2 --dist worksteal tests/uav_env/envs/test_bounds.py

# For use between edits: the pinned episodes, and quick test files from each part of the simulator.
QUICK_TESTS := $(addprefix tests/uav_env/, envs/test_pinned.py envs/test_pinned_episodes.py envs/test_adapters.py \
	envs/test_batch.py coverage network/test_network_by_hand.py flight/test_zones.py task/test_task.py \
	config/test_scenarios.py config/test_object_digests.py formats/test_trace_quirks.py render) tests/policies/test_repeat.py tests/test_stored_data.py \
	tests/training/test_start.py
test-quick: .venv/test.stamp
	$(BIN)/python -m pytest --numprocesses 2 --dist worksteal --exitfirst --quiet $(QUICK_TESTS)

# The oldest dependencies that pyproject.toml allows, in a clean environment without the extras.
FLOORS ?= build/floors
FLOOR_TESTS ?= --numprocesses 2 --ignore-glob "*/test_training*" --ignore-glob "*/test_ray*" \
	--ignore-glob "*/test_sb3*" --ignore-glob "*/test_docs*" --ignore-glob "*/test_examples*"
test-floors:
	$(PYTHON) -m venv --clear $(FLOORS)
	$(FLOORS)/$(SCRIPTS)/python -m pip install --quiet --disable-pip-version-check uv hypothesis psutil pytest pytest-timeout pytest-xdist
	$(FLOORS)/$(SCRIPTS)/uv pip install --quiet --python $(FLOORS)/$(SCRIPTS)/python --resolution lowest-direct --editable .
	$(FLOORS)/$(SCRIPTS)/python -m pytest $(FLOOR_TESTS)

# The examples for other people's trainers, in an environment of their own, since RLlib needs another Gymnasium.
INTEGRATIONS ?= build/integrations
test-integrations:
	$(PYTHON) -m venv $(INTEGRATIONS)
	grep -v '^gymnasium==' constraints.txt >$(INTEGRATIONS)/constraints.txt
	$(INTEGRATIONS)/$(SCRIPTS)/python -m pip install --quiet --disable-pip-version-check --editable . \
		--constraint $(INTEGRATIONS)/constraints.txt --requirement examples/trainers/requirements.txt
	OMP_NUM_THREADS=1 $(INTEGRATIONS)/$(SCRIPTS)/python examples/trainers/rllib_ppo.py
	rm -rf $(INTEGRATIONS)/datasets
	MINARI_DATASETS_PATH="$(abspath $(INTEGRATIONS))/datasets" \
		$(INTEGRATIONS)/$(SCRIPTS)/python examples/trainers/minari_dataset.py
	OMP_NUM_THREADS=1 $(INTEGRATIONS)/$(SCRIPTS)/python examples/trainers/torchrl_ppo.py

# mypy and import-linter read the source as a wheel lays it out.
lint: .venv/test.stamp
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf build/lint/uav_env && mkdir -p build/lint/uav_env
	cp -Rp policies training build/lint/uav_env && cp -Rp uav_env pyproject.toml build/lint
	cd build/lint && ../../$(BIN)/mypy && ../../$(BIN)/lint-imports

# The replay page's JavaScript. This alone needs Node.js.
lint-page: node_modules/.package-lock.json
	npm run --silent check

node_modules/.package-lock.json: package.json package-lock.json
	npm ci --ignore-scripts --no-audit --no-fund

# The site is written to build/site. A broken link, or a docstring that misnames an argument, fails the build.
docs: .venv/docs.stamp
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

# Write the tables of docs/reference/ again, after a change to a setting, an observation or a command.
reference: .venv/docs.stamp
	$(BIN)/python scripts/reference_tables.py

.venv/pyvenv.cfg:
	$(PYTHON) -m venv .venv

# The simulator's own libraries come first, so that its kernels are compiled while the others are installed.
COMPILE := import uav_env as u; u.run_episode(u.parallel_env(overrides={"duration_s": 60}), u.policies.make("idle"))
.venv/core.stamp: pyproject.toml constraints.txt | .venv/pyvenv.cfg
	$(INSTALL) cloudpickle filelock gymnasium numba pettingzoo platformdirs pydantic scipy
	$(BIN)/python -c '$(COMPILE)' >/dev/null 2>&1 & $(INSTALL) --editable .; status=$$?; \
		kill $$! 2>/dev/null; exit $$status
	touch $@

.venv/test.stamp: pyproject.toml constraints.txt | .venv/pyvenv.cfg
	$(INSTALL) --editable ".[test]"
	touch $@ .venv/docs.stamp

.venv/docs.stamp: pyproject.toml constraints.txt | .venv/pyvenv.cfg
	$(INSTALL) --editable ".[docs]"
	touch $@
