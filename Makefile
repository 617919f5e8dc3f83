# make run    drive the fleet and make its report; ARGS="--vehicles 5" passes options
# make test   run the tests; ARGS="-k map" passes options
# make lint   ruff, mypy, the rules on imports, and the oldest Cython
# make docs   build the manual into build/site
# make lab-messages  build a stand-in for the lab's ROS 2 messages, to rehearse cpm_ros
# make racecars  drive ten cars in PyBullet; ARGS="--view" passes options
# make benchmark  measure speed; needs the computer to itself
# make lock   pin the newest packages by hash in requirements/; UPGRADE= keeps the pins that still fit
# Each first installs what it needs into .venv, from those pins.

PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip --quiet --disable-pip-version-check
PINNED := $(BIN)/python -m buildtools.install
RUN := runs/$(shell date +%Y-%m-%d_%H-%M-%S)
COMPILED := $(shell grep -rl --include='*.py' '^. cython:' pdmpc*) $(wildcard pdmpc*/*.pxd pdmpc*/*/*.pxd)
PACKAGING := setup.py package.xml pyproject.toml $(wildcard buildtools/*.* executables/* launch/*.py pdmpc_msgs/*.* pdmpc_msgs/*/*)

# Only the modules that are imported get bytecode, when they first are.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run racecars test lint docs lab-messages benchmark install lock clean

# A run that was interrupted or collided has a report too.
run: install
	@trap : INT; $(BIN)/pdmpc run --record $(RUN) $(ARGS); status=$$?; \
	if [ -d $(RUN) ]; then $(BIN)/pdmpc report $(RUN) -o $(RUN).html >/dev/null || exit; fi; \
	exit $$status

racecars: install .venv/extra-pybullet
	$(BIN)/python examples/drive_racecars.py $(ARGS)

# Many tests wait for real time, so three keep two cores busy.
test: install .venv/extra-test .venv/extra-pybullet .venv/extra-sumo
	$(BIN)/pytest --numprocesses=3 --dist=worksteal $(ARGS)

lint: .venv/ros .venv/extra-runtime .venv/extra-test .venv/extra-lint .venv/old-cython-agrees
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

lab-messages: install .venv/extra-test
	PYTHONPATH=.:$$PYTHONPATH $(BIN)/python test/lab_messages.py build/lab_messages

docs: install .venv/extra-docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --keep-going docs build/site

benchmark: install .venv/extra-test .venv/extra-sumo .venv/extra-benchmark
	for name in search peers scaling nodes; do $(BIN)/python benchmarks/$$name.py || exit; done

install: .venv/compiled

clean:
	rm -rf .venv build pdmpc.egg-info pdmpc*/*.so pdmpc*/*/*.so

# The groups are resolved together first, so that they agree.
GROUPS := uv build runtime ros pybullet sumo test lint docs benchmark
UPGRADE ?= --upgrade
LOCK := $(BIN)/uv pip compile - --quiet $(UPGRADE) --universal --python-version 3.10 \
	--no-annotate --custom-compile-command "make lock"

lock: .venv/created
	cat $(GROUPS:%=requirements/%.txt) >.venv/agreed.txt
	$(BIN)/python -m buildtools.dependencies $(GROUPS) | $(LOCK) -o .venv/agreed.txt
	for group in $(GROUPS); do $(BIN)/python -m buildtools.dependencies $$group | \
		$(LOCK) --generate-hashes -c .venv/agreed.txt -o requirements/$$group.txt || exit; done
	$(BIN)/python -m buildtools.dependencies old-cython | \
		$(LOCK) --generate-hashes -o requirements/old-cython.txt

# A sourced ROS has some of its Python packages in the system's folders.
.venv/created: requirements/uv.txt requirements/build.txt
	@echo "Installing into .venv; this takes a minute or two." >&2
	[ -e $@ ] || $(PYTHON) -m venv $(if $(ROS_DISTRO),--system-site-packages) .venv
	$(PIP) install --require-hashes --no-deps --only-binary=:all: --requirement $<
	$(PINNED) requirements/build.txt
	@touch $@

# The wheels of two ROS releases share files under different names, so the old ones go first.
.venv/ros: requirements/ros.txt | .venv/created
	if $(BIN)/python -c 'from buildtools import ros; exit(not ros.uses_wheels())'; then \
		ls .venv/lib/python*/site-packages | sed -n 's/^\(ros_.*\)-.*\.dist-info$$/\1/p' | \
		xargs -r $(PIP) uninstall --yes && $(PINNED) $<; fi
	@touch $@

.venv/installed: $(PACKAGING) .venv/ros .venv/extra-runtime
	PYTHONWARNINGS="ignore:Editable installation" \
		$(PIP) install --no-deps --no-build-isolation --editable .
	@$(BIN)/python -m buildtools.bytecode
	@touch $@

.venv/compiled: .venv/installed $(COMPILED)
	@[ -z "$$(find $(COMPILED) -newer $<)" ] || \
		$(BIN)/python setup.py --quiet build_ext --inplace --no-messages
	@touch $@

# colcon builds with the Cython of Ubuntu 24.04, which knows less than pip's.
.venv/old-cython: | .venv/created
	$(PINNED) requirements/old-cython.txt --target $@

.venv/old-cython-agrees: $(COMPILED) | .venv/old-cython
	PYTHONPATH=$| $(BIN)/python -m cython -3 -I . --output-file $| $(filter %.py,$^)
	@touch $@

# Where it is built from source, it takes numpy's support along.
.venv/extra-pybullet: | .venv/extra-runtime

.venv/extra-%: requirements/%.txt | .venv/created
	$(PINNED) $<
	@touch $@
