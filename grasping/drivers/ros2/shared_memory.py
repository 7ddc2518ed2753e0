"""Gives a process that publishes images enough of Fast DDS's shared memory for a whole frame."""

from collections.abc import Mapping
from pathlib import Path

PROFILE = Path(__file__).with_name("fastdds.xml")
_WITH_FAST_DDS_2 = ("humble", "iron", "jazzy")  # which still calls its variables FASTRTPS_*


def room_for_images(environment: Mapping[str, str]) -> dict[str, str]:
    """The variables to set before the process's first node starts. There are none if the user has set up Fast DDS."""
    if any(name.startswith(("FASTDDS_", "FASTRTPS_")) for name in environment):
        return {}
    prefix = "FASTRTPS" if environment.get("ROS_DISTRO") in _WITH_FAST_DDS_2 else "FASTDDS"
    return {f"{prefix}_DEFAULT_PROFILES_FILE": str(PROFILE)}
