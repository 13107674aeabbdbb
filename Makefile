PYTHON ?= python3
ROS := scripts/with-ros

# Those up to `views` measure speed, and need an idle machine.
BENCHMARKS := offline beats live launch_memory can_bus views clock beat_trust heart ventilation \
  context drowsiness track_rates electrode expected_beats segment_hrv eyes

.PHONY: build tools demo lint test test-slow test-installs test-stand-ins test-oldest bench soak docs clean

# `build` installs only what running needs, and `tools` adds what testing does.
build tools:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 10))' 2>/dev/null \
	  || { echo 'Python 3.10 or later is missing: `sudo apt install python3`, or set PYTHON.' >&2; exit 1; }
	@$(PYTHON) scripts/build_workspace.py $(if $(filter tools,$@),--tools)

demo: build
	@$(ROS) wheelbeat demo

lint: tools
	$(ROS) ruff check .
	$(ROS) ruff format --check .
	$(ROS) mypy

test: lint
	$(ROS) pytest --numprocesses 4 --dist worksteal -m "not installs and not slow"

# Whole drives in real time, and the manual's commands.
test-slow: tools
	$(ROS) pytest --numprocesses 3 --dist worksteal -m slow

test-installs: tools
	$(ROS) pytest -m installs test/installs/test_installs.py

# Needs micromamba, which brings each Ubuntu release's Python.
test-stand-ins: tools
	$(ROS) pytest --numprocesses 2 -m installs test/installs/test_stand_ins.py

# The stages on what Ubuntu 22.04 and Humble have. Needs Python 3.10 as $(PYTHON).
test-oldest:
	$(PYTHON) -m venv build/oldest
	build/oldest/bin/pip install --quiet -r requirements/oldest.txt
	PYTHONPATH=$$(printf '%s:' $(CURDIR)/src/*) build/oldest/bin/pytest \
	  $(addprefix test/,ecg_common ecg_processing drowsiness_monitor)

bench: tools
	@for name in $(BENCHMARKS); do echo "== $$name"; $(ROS) python -m benchmarks.$$name || exit; done

soak: tools
	$(ROS) python -m benchmarks.soak

docs: build
	$(ROS) python scripts/write_reference.py

clean:
	rm -rf .venv build install log
