"""Trains the simulator's detector on rendered scenes."""
