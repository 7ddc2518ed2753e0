"""Finds the thing that a person means: by a label, a name that was taught, or a phrase."""
