PYTHON ?= python3
ROS := scripts/with-ros

.PHONY: build demo test lint bench docs clean

build:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 10))' 2>/dev/null \
	  || { echo 'Python 3.10 or later is missing: `sudo apt install python3`, or set PYTHON.' >&2; exit 1; }
	@$(PYTHON) scripts/build_workspace.py

demo: build
	@$(ROS) wheelbeat demo

lint: build
	$(ROS) ruff check .
	$(ROS) ruff format --check .
	$(ROS) mypy

test: lint
	$(ROS) pytest --numprocesses 2 --dist loadgroup

docs: build
	$(ROS) python scripts/write_reference.py

clean:
	rm -rf .venv build install log
