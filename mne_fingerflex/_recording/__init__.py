"""What every part asks of a Raw: its signals and targets, its seams, its time axis."""
