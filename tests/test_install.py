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


def test_a_grasp_loads_no_library_that_only_other_commands_need():
    others = "clarabel foxglove_schemas_protobuf huggingface_hub jinja2 matplotlib mujoco onnx open3d"
    others += " safetensors starlette tomlkit torch uvicorn websockets xacro"
    program = "import pinocchio, sys, grasping; assert grasping.Grasper().grasp_object('cup'); print(*sys.modules)"
    assert (
        set(subprocess.check_output([sys.executable, "-c", program], text=True).split()) & set(others.split()) == set()
    )
