"""From a few demonstrations of a motion to one plan in the image."""
