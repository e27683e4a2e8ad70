"""Times the markers from decoded frames, whose symbols are known, and from the subcarrier."""
