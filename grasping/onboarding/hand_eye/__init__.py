"""Finds where a camera stands from a few RGB-D frames of the bare arm."""
