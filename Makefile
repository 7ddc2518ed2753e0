# PyBullet has wheels up to Python 3.11. Later versions run on MuJoCo; only the tests make pip compile PyBullet there.
PYTHON ?= $(shell python3.11 -V >/dev/null 2>&1 && echo python3.11 || echo python3)
export PYTHON

.PHONY: demo test test-slow lint site test-extras test-ros2 peers figures pictures system

demo: .venv/.ready
	@mkdir -p runs
	.venv/bin/grasping grasp cup --draw runs/demo.png
	@echo "A picture of the run is in runs/demo.png. For the grasping command: . .venv/bin/activate"

test: .venv/.ready-dev
	@.venv/bin/python -m compileall -q grasping
	.venv/bin/pytest -n auto --maxprocesses 4 --dist worksteal -m "not extras and not install and not slow" --ignore tests/ros2

test-slow: .venv/.ready-dev
	.venv/bin/pytest -n auto --maxprocesses 4 -m slow --ignore tests/ros2

lint: .venv/.ready-dev
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy
	.venv/bin/lint-imports

site: .venv/.ready-dev
	.venv/bin/mkdocs build
	@echo "The manual is in build/site/index.html"

# torch is large, so it has an environment of its own, in which only what is imported gets compiled.
test-extras: .venv-extras/.ready
	env -u PYTHONDONTWRITEBYTECODE .venv-extras/bin/pytest -n 2 -m "extras or install" --ignore tests/ros2

# ROS 2 lies beside the project's environment, as a user's distribution does. These tests take both cores each.
test-ros2: .venv/.ready-dev .venv-ros/.ready
	.venv-ros/run python -m pytest -p no:cacheprovider tests/ros2

peers: .venv-extras/.ready-peers
	env -u PYTHONDONTWRITEBYTECODE .venv-extras/bin/python scripts/peers

# It takes about two hours on two cores, and the same command resumes. docs/benchmarks.md says what it needs.
figures: .venv/.ready-dev .venv-extras/.ready-peers .venv-ros/.ready
	env -u PYTHONDONTWRITEBYTECODE .venv/bin/python scripts/figures

pictures: .venv/.ready-dev
	.venv/bin/python scripts/pictures.py

system:
	@bash scripts/system-libraries.sh

.venv/.ready: pyproject.toml constraints.txt | system
	$(PYTHON) -m venv .venv
	.venv/bin/pip install --quiet -c constraints.txt -e .
	@touch $@

.venv/.ready-dev: .venv/.ready
	.venv/bin/pip install --quiet -c constraints.txt -e ".[dev]"
	@touch $@

.venv-extras/.ready: pyproject.toml constraints.txt | system
	$(PYTHON) -m venv .venv-extras
	.venv-extras/bin/pip install --quiet --no-compile -c constraints.txt -e ".[dev,yolo,hf,speech]"
	@touch $@

.venv-extras/.ready-peers: .venv-extras/.ready
	@bash scripts/system-libraries.sh g++:g++ /usr/share/doc/libvisp-mbt-dev:libvisp-mbt-dev /usr/share/doc/libudev1:libudev1 /usr/share/doc/libgfortran5:libgfortran5
	.venv-extras/bin/pip install --quiet -c constraints.txt -e ".[peers]" piper-tts
	@touch $@

.venv-ros/.ready: scripts/ros2-environment.sh $(shell find ros2 tests/ros2/interfaces -type f) tests/ros2/requirements.txt
	bash scripts/ros2-environment.sh
	@touch $@
