"""The PyBullet simulator: scenes, faults, events and the referee."""
