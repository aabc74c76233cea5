"""``ensemble``: the mean of several decoders."""
