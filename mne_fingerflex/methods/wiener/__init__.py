"""``wiener``: the method of Liang and Bougrain."""
