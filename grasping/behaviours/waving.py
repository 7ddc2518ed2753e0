"""The leaf that calibrates a robot by waving its wrist before the camera."""

from functools import partial

import numpy as np

from grasping.behaviours.leaf import Leaf, Steps, port
from grasping.behaviours.motions import follow, next_view
from grasping.geometry.poses import inverse, length
from grasping.perception.calibration import solve_calibration
from grasping.perception.tags import TagDetector, tag_pose
from grasping.perception.view import View
from grasping.planning.collision import Collisions, Obstacles
from grasping.planning.waves import wave_postures
from grasping.robot.kinematics import Calibration, Correction, Kinematics

_ELSEWHERE_M = 0.25


class WaveWrist(Leaf):
    """Shows the wrist's tags from many sides, and solves for the mounts of arm and camera, and the tags' places."""

    INPUT_PORTS = {
        "poses": port(int, "How many to show.", 20),
        "settle_s": port(float, "How long the arm stands before each picture.", 0.25),
    }

    def steps(self) -> Steps[None]:
        context, count = self.context, self.get_input("poses")
        views = [(yield from self._picture())]
        waves = partial(wave_postures, *self._surroundings(views[0]), self.senses.q, self.senses.closure, count)
        tour = yield from self.compute("choosing poses", waves)
        for number, q in enumerate(tour):
            yield from follow(context, [self.senses.q, q], f"waving, {number + 1} of {len(tour)}")
            if q is not tour[-1]:
                views.append((yield from self._picture()))
        found = yield from self.compute("solving", partial(solve_calibration, views, context.profile))
        context.request.findings = found
        self.feedback_message = f"{found.views} views, {found.before_px:.1f} px off, and then {found.after_px:.2f} px"

    def _picture(self) -> Steps[View]:
        """The tags are looked for everywhere, and teach the hand's filter nothing: it takes their places for true."""
        until, markers = self.driver.now() + self.get_input("settle_s"), self.context.profile.markers
        while self.driver.now() < until:
            yield "standing still"
        view = yield from next_view(self.context, tags=False)
        own = {tag.id for tag in markers.tags}
        tags = tuple(tag for tag in TagDetector(markers.family).detect(view.frame.rgb) if tag.id in own)
        return View(view.frame, view.camera, view.world_T_camera, view.q, view.closure, tags)

    def _surroundings(self, view: View) -> tuple[Collisions, Obstacles]:
        """If the camera stands far from where the profile has it, a tag tells where, and the map is worthless."""
        profile = self.context.profile
        markers, nominal = profile.markers, Kinematics(profile).set(view.q)
        for seen in view.tags[:1]:
            place = next(tag.matrix for tag in markers.tags if tag.id == seen.id)
            link_T_tag = inverse(nominal.camera_pose()) @ nominal.pose(markers.link) @ place
            camera_T_tag = tag_pose(seen, markers.size, nominal.camera, markers.family)
            if (
                length((link_T_tag - camera_T_tag)[:3, 3]) > _ELSEWHERE_M
                or link_T_tag[:3, 2] @ camera_T_tag[:3, 2] < 0.8
            ):
                guess = Correction(camera=Calibration(1.0, link_T_tag @ inverse(camera_T_tag)))
                return Collisions(profile, guess), Obstacles(None, np.zeros((0, 3)))
        return self.context.collisions(), self.context.obstacles()
