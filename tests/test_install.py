"""The package works away from its checkout."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).resolve().parents[1]


@pytest.mark.install
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_grasps_the_cup(tmp_path, source):
    def run(*words, env=None):
        return subprocess.run(words, cwd=tmp_path, env=env, stdout=subprocess.PIPE, text=True, check=True).stdout

    package = f"git+{CHECKOUT.as_uri()}"
    if source == "wheel":
        run(sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, CHECKOUT)
        (package,) = tmp_path.glob("*.whl")
    run(sys.executable, "-m", "pip", "install", "--no-deps", "--no-build-isolation", "--target", "site", package)
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    shipped = run(sys.executable, "-c", "from grasping.resources import SHIPPED; print(SHIPPED)", env=environment)
    assert Path(shipped.strip()).is_relative_to(tmp_path.resolve())
    assert json.loads(run(tmp_path / "site/bin/grasping", "grasp", "cup", "--json", env=environment))["referee"][
        "lifted"
    ]
