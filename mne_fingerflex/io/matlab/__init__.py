"""MATLAB files: their variables, and each layout of a recording in them."""
