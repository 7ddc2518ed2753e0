"""From a maker's URDF or xacro to a robot's folder that runs at once, and a check of what it can reach."""
