"""``switching``: the method of Flamary and Rakotomamonjy."""
