"""Names the colours of a thing as people do."""

import cv2
import numpy as np

from grasping.geometry.poses import Array

# Hues in degrees. Neighbours overlap a little, where people disagree.
_HUES = {
    "red": (338, 376),
    "orange": (12, 42),
    "yellow": (38, 70),
    "green": (66, 188),
    "blue": (170, 258),
    "purple": (255, 318),
    "pink": (295, 346),
    "brown": (10, 52),
    "turquoise": (160, 198),
}
_ENOUGH, _OF_THE_MOST = 0.25, 0.5


def colour_shares(rgb: Array, mask: Array) -> dict[str, float]:
    """The share of the thing's pixels that could go by each name, the largest first."""
    inner = cv2.erode(mask.astype(np.uint8), np.ones((5, 5))) > 0
    pixels = rgb[inner if inner.sum() > 30 else mask]
    white = max(float(np.quantile(rgb[::4, ::4].max(axis=2), 0.99)), 160.0)  # in a dim photo, nothing reaches 255
    hue, saturation, value = cv2.cvtColor(pixels[None].astype(np.float32) / white, cv2.COLOR_RGB2HSV)[0].T
    pale = np.where((hue > 195) & (hue < 260), 0.34, 0.22)  # white in shade or by a window is bluish
    is_tinted = (saturation > pale) & (saturation * value > 0.09)
    named = {name: is_tinted & ((hue - low) % 360 < high - low) for name, (low, high) in _HUES.items()}
    is_rose = named["red"] & (saturation < 0.45) & (value > 0.55)
    named["pink"], named["red"] = named["pink"] | is_rose, named["red"] & ~is_rose
    named["brown"] &= (value < 0.55) | (saturation < 0.55)
    for name in ("orange", "yellow"):
        named[name] &= (value > 0.45) & (saturation > 0.4)
    named["white"] = (saturation < pale + 0.03) & (value > 0.62)
    named["grey"] = ~is_tinted & (value > 0.22) & (value < 0.72)
    named["black"] = (value < 0.25) & (saturation * value < 0.13)
    return dict(sorted(((name, float(each.mean())) for name, each in named.items()), key=lambda row: -row[1]))


def has_colours(shares: dict[str, float], colours: tuple[str, ...]) -> bool:
    """One colour must be a main one. Of several, as in "red and white", each must show."""
    least = max(_ENOUGH, _OF_THE_MOST * max(shares.values())) / len(colours)
    return all(shares[colour] >= least for colour in colours)
