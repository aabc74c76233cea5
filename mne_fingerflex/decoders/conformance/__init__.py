"""The checks behind ``check_decoder``."""
