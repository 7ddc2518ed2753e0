"""From estimates to joint velocities: tasks and limits, joined by one quadratic program."""
