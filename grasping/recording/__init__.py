"""Recordings of a run, as MCAP files."""
