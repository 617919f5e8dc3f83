# make run    drive the fleet and make its report; ARGS="--vehicles 5" passes options
# make test   run the tests; ARGS="-k map" passes options
# make lint   ruff, mypy, the rules on imports, and the oldest Cython
# make lab-messages  build a stand-in for the lab's ROS 2 messages, to rehearse cpm_ros
# make racecars  drive ten cars in PyBullet; ARGS="--view" passes options
# make benchmark  measure speed beside the first release; needs the computer to itself for half an hour
# Each first installs what it needs into .venv.

PYTHON ?= python3
BIN := .venv/bin
RUN := runs/$(shell date +%Y-%m-%d_%H-%M-%S)
COMPILED := $(shell grep -rl --include='*.py' '^. cython:' pdmpc*) $(wildcard pdmpc*/*/*.pxd)
PACKAGING := setup.py package.xml pyproject.toml $(wildcard buildtools/*.* executables/* launch/*.py pdmpc_msgs/*.* pdmpc_msgs/*/*)

.PHONY: run racecars test lint lab-messages benchmark install clean

# A run that was interrupted or collided has a report too.
run: install
	@trap : INT; $(BIN)/pdmpc run --record $(RUN) $(ARGS); status=$$?; \
	if [ -d $(RUN) ]; then $(BIN)/pdmpc report $(RUN) -o $(RUN).html >/dev/null || exit; fi; \
	exit $$status

racecars: install .venv/extra-pybullet
	$(BIN)/python examples/drive_racecars.py $(ARGS)

test: install .venv/extra-test
	$(BIN)/pytest --numprocesses=2 --dist=worksteal $(ARGS)

lint: install .venv/extra-test .venv/extra-lint .venv/old-cython-agrees
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

lab-messages: install .venv/extra-test
	PYTHONPATH=.:$$PYTHONPATH $(BIN)/python test/lab_messages.py build/lab_messages

benchmark: install
	for name in search scaling nodes; do $(BIN)/python benchmarks/$$name.py || exit; done

install: .venv/compiled

clean:
	rm -rf .venv build pdmpc.egg-info pdmpc*/*.so pdmpc*/*/*.so

# A sourced ROS has some of its Python packages in the system's folders.
.venv/created:
	$(PYTHON) -m venv $(if $(ROS_DISTRO),--system-site-packages) .venv
	$(BIN)/python -m pip install --quiet --upgrade pip setuptools 'Cython>=3.0'
	@touch $@

.venv/installed: $(PACKAGING) | .venv/created
	@echo "Installing into .venv; this takes a few minutes." >&2
	PYTHONWARNINGS="ignore:Editable installation" $(BIN)/python -m pip install --quiet --editable .
	@$(BIN)/python -m compileall -q pdmpc*/
	@touch $@

.venv/compiled: .venv/installed $(COMPILED)
	@[ -z "$$(find $(COMPILED) -newer $<)" ] || \
		$(BIN)/python setup.py --quiet build_ext --inplace --no-messages
	@touch $@

# colcon builds with the Cython of Ubuntu 24.04, which knows less than pip's.
.venv/old-cython: | .venv/created
	$(BIN)/python -m pip install --quiet --target $@ Cython==3.0.8

.venv/old-cython-agrees: $(COMPILED) | .venv/old-cython
	PYTHONPATH=$| $(BIN)/python -m cython -3 -I . --output-file $| $(filter %.py,$^)
	@touch $@

# `pip install .[extra]` would build everything again.
.venv/extra-%: .venv/installed
	$(BIN)/python buildtools/extra.py $* > $@.txt
	$(BIN)/python -m pip install --quiet --requirement $@.txt
	@touch $@
