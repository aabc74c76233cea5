"""``pace`` and ``snds``: the methods of Wang, Schalk and Ji."""
