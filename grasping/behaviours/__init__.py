"""The leaves of the behaviour trees, and how a tree file becomes a running tree."""
