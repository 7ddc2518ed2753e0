import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

# Tests run side by side, one a core.
for name, value in {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "LP_NUM_THREADS": "0"}.items():
    os.environ.setdefault(name, value)
# What a developer has taught is no part of a test.
os.environ["GRASPING_OBJECTS"] = str(Path(__file__).with_name("no-objects"))

import numpy as np  # noqa: E402
import pytest  # noqa: E402
from hypothesis import settings  # noqa: E402

from grasping.robot.kinematics import Kinematics  # noqa: E402
from grasping.robot.loading import load_profile  # noqa: E402

# A shell starts background jobs deaf to Ctrl-C, and the commands under test would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile("quick", max_examples=40, derandomize=True, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def data():
    if not os.environ.get("GRASPING_TEST_DATA"):
        pytest.skip("GRASPING_TEST_DATA is not set")
    return Path(os.environ["GRASPING_TEST_DATA"]).resolve()


@pytest.fixture(scope="session")
def profile():
    return load_profile("mbot")


@pytest.fixture
def kinematics(profile):
    return Kinematics(profile)


@pytest.fixture
def rest(kinematics, profile):
    return kinematics.with_arm(np.zeros(len(profile.joints)), profile.poses["rest"])


@pytest.fixture
def slope():
    """Central differences of a function of a vector."""

    def differences(function, x, step=1e-6):
        return np.column_stack([(function(x + d) - function(x - d)) / (2 * step) for d in step * np.eye(len(x))])

    return differences


@pytest.fixture
def tab():
    """A page of headless Chromium at laptop size. It must end without a script error or a load from elsewhere."""
    from playwright.sync_api import sync_playwright

    program = shutil.which("chromium") or pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=program).new_page(viewport={"width": 1366, "height": 768})
        page.set_default_timeout(120_000)
        errors, loads = [], []
        page.on("pageerror", lambda error: errors.append(error))
        page.on("request", lambda request: loads.append(request.url))
        yield page
    assert errors == []
    assert [url for url in loads if not url.startswith(("file:", "data:", "http://127.0.0.1:"))] == []


@pytest.fixture(scope="session")
def failed_run(tmp_path_factory):
    """The recording of a mug that is taken away as the hand nears it, and the result."""
    from grasping import Grasper
    from grasping.drivers.sim.scene import Scene

    path = tmp_path_factory.mktemp("recordings") / "gone.mcap"
    scene = {"objects": [{"model": "tall-mug"}], "events": [{"when": "hand-near", "do": "remove-object"}]}
    with Grasper(scene=Scene.model_validate(scene), seed=3, record=path) as robot:
        return path, robot.grasp_object("cup")


class Command:
    """Runs `grasping` as a user would, in a folder of its own."""

    def __init__(self, folder):
        self.folder = folder

    def line(self, *words):
        return [sys.executable, "-m", "grasping", *map(str, words)]

    def __call__(self, *words, env=None):
        environment = os.environ | (env or {})
        done = subprocess.run(self.line(*words), cwd=self.folder, capture_output=True, text=True, env=environment)
        assert "Traceback" not in done.stderr, done.stderr
        return done

    def json(self, *words, status=0, env=None):
        done = self(*words, "--json", env=env)
        assert done.returncode == status, done.stdout + done.stderr
        return json.loads(done.stdout)

    def refusal(self, *words):
        done = self(*words)
        assert (done.returncode, done.stdout) == (2, ""), done.stderr
        return done.stderr


@pytest.fixture
def cli(tmp_path):
    return Command(tmp_path)
