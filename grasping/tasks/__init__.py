"""Tasks that are drawn on the image: their files, their geometry, and the trackers that keep them on the scene."""
