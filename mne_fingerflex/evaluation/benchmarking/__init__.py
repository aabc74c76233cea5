"""Decoders against subjects, blind and resumable."""
