"""`grasping markers`: tags in a photo."""

from pathlib import Path
from typing import Annotated

import typer

from grasping.cli.options import CameraFile, Draw, Json, check_picture_path, print_json
from grasping.errors import BadInput

app = typer.Typer(help="Work with AprilTags and roundels.", no_args_is_help=True)


@app.command()
def detect(
    image: Annotated[Path, typer.Argument(metavar="IMAGE")],
    camera: CameraFile,
    size: Annotated[float, typer.Option(metavar="METRES", help="The side of the black square.")],
    family: Annotated[str, typer.Option(help="16h5, 25h9, 36h10, 36h11 or roundels.")] = "36h11",
    draw: Draw = None,
    as_json: Json = False,
) -> None:
    """Find the tags in an image, and their poses in the camera's frame."""
    if not 0 < size <= 2:
        raise BadInput(
            f"--size: {size:g} m is no tag's size." + f" Is it millimetres? Then write {size / 1e3:g}" * (size > 2)
        )
    check_picture_path(draw)
    from grasping.behaviours.overlay import GREEN
    from grasping.cli.drawing import draw_line, draw_text
    from grasping.perception.camera_file import read_lens
    from grasping.perception.image_file import read_rgb, write_rgb
    from grasping.perception.tags import TagDetector, tag_pose

    detector, rgb = TagDetector(family), read_rgb(image)
    lens = read_lens(camera, rgb.shape[1], rgb.shape[0])
    markers = [
        (tag.id, lens.bent(tag.corners), tag_pose(tag, size, lens.camera, family))
        for tag in detector.detect(lens.straightened(rgb))
    ]
    if draw:
        for number, corners, _ in markers:
            draw_line(rgb, corners[[0, 1, 2, 3, 0]], GREEN)
            draw_text(rgb, str(number), corners[0], GREEN)
        write_rgb(draw, rgb)
    if as_json:
        print_json({"markers": [{"id": number, "corners": corners, "pose": pose} for number, corners, pose in markers]})
    else:
        lines = [
            f"tag {number}: at ({pose[0, 3]:.4f}, {pose[1, 3]:.4f}, {pose[2, 3]:.4f}) m" for number, _, pose in markers
        ]
        print("\n".join(lines) or f"No {family} tag is in the image.")
