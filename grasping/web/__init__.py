"""Pages, and the server that offers them on loopback."""
