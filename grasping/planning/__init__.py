"""Grasp candidates, reachability, and collision-free paths."""
