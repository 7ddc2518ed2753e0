"""From frames to estimates: of the table, the objects on it, and the hand."""
