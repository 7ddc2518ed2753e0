"""What every robot at the end of a link needs, whatever the protocol: a clock, a feed, and a guard."""
