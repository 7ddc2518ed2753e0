"""Drivers: each gives the layers above a robot, a camera and a clock."""
