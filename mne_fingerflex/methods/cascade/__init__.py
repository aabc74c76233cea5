"""``ridge``, and ``cascade``: trees on its output."""
