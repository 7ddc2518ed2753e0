import numpy as np
import pytest

from grasping.geometry.poses import difference, from_quaternion, inverse, transform
from grasping.robot.history import JointHistory
from grasping.robot.kinematics import Correction, Kinematics
from grasping.robot.loading import load_profile
from grasping.robot.spheres import cover


def test_the_arm_matches_the_makers_model(data, kinematics, rest):
    rows = np.loadtxt(data / "fk/kinova.csv", delimiter=",", skiprows=1)
    assert len(rows) > 10
    for row in rows:
        kinematics.set(kinematics.with_arm(rest, row[:6]))
        arm_T_tool = inverse(kinematics.pose("j2s6s300_link_base")) @ kinematics.pose()
        assert np.abs(difference(arm_T_tool, from_quaternion(row[6:9], row[9:]))).max() < 2e-5


def test_the_wam_matches_the_makers_model(data):
    kinematics = Kinematics(load_profile("wam"))
    rows = np.loadtxt(data / "fk/wam.csv", delimiter=",", skiprows=1)
    assert len(rows) > 10
    for row in rows:
        base_T_flange = inverse(kinematics.set(row[:7]).pose("wam_base_link")) @ kinematics.pose("bhand_palm_link")
        assert np.abs(difference(base_T_flange, from_quaternion(row[7:10], row[10:]))).max() < 2e-5


def test_peppers_arm_and_head_match_the_makers_model(data):
    kinematics = Kinematics(load_profile("pepper"))
    for row in np.loadtxt(data / "fk/pepper.csv", delimiter=",", skiprows=1):
        camera_T_wrist = inverse(kinematics.set(np.append(np.zeros(3), row[:7])).camera_pose()) @ kinematics.pose(
            "r_wrist"
        )
        assert np.abs(difference(camera_T_wrist, from_quaternion(row[7:10], row[10:]))).max() < 2e-5


@pytest.mark.parametrize("name", ["rest", "carry", "offer"])
def test_peppers_left_hand_mirrors_its_right(name):
    right, left = (Kinematics(load_profile("pepper", side)) for side in ("right", "left"))
    poses = [side.set(side.with_arm(side.q, side.profile.poses[name])).pose() for side in (right, left)]
    assert np.diag([1, -1, 1]) @ poses[0][:3] @ np.diag([-1, 1, 1, 1]) == pytest.approx(poses[1][:3], abs=1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_jacobians_match_finite_differences(kinematics, rest, slope, seed):
    rng = np.random.default_rng(seed)
    q, state = rest + rng.uniform(-0.5, 0.5, len(rest)), rng.uniform(-0.08, 0.08, 12)

    def tool(q, state):
        kinematics.correct(Correction(state[:6], state[6:]))
        return kinematics.set(q).pose()

    here = tool(q, state)
    by_joints, by_correction = kinematics.jacobian(), kinematics.correction_jacobian("grasp_frame")
    assert by_joints == pytest.approx(slope(lambda x: difference(tool(x, state), here), q), abs=1e-6)
    assert by_correction == pytest.approx(slope(lambda x: difference(tool(q, x), here), state), abs=1e-6)


def test_a_continuous_joint_takes_the_short_way_round(kinematics, rest):
    goal = rest[kinematics.arm] + (2 * np.pi + 0.1, 0, 4, 0, 0, 0)
    assert (kinematics.with_arm(rest, goal) - rest)[kinematics.arm] == pytest.approx([0.1, 0, 4, 0, 0, 0])


def test_the_spheres_cover_the_wrist_and_not_much_more(kinematics, rest):
    spheres, turn = cover(kinematics), np.linspace(0, 6.28, 30)
    centres = spheres.placed(kinematics.set(rest))

    def gaps(radius):
        ring = np.column_stack([radius * np.cos(turn), radius * np.sin(turn), np.full(30, -0.1)])
        points = transform(kinematics.pose("j2s6s300_link_6"), ring)
        return (np.linalg.norm(points[:, None] - centres, axis=2) - spheres.radii).min(axis=1)

    assert gaps(0.041).max() < 0.002
    assert gaps(0.052).min() > 0


def test_history_gives_the_joints_at_a_frames_own_stamp():
    history = JointHistory()
    for stamp in (1.0, 1.1, 1.2):
        history.add(stamp, np.array([10 * stamp]))
    assert [history.at(stamp)[0] for stamp in (0.0, 1.15, 9.0)] == pytest.approx([10, 11.5, 12])
