"""The tables of the three papers, with our figures beside theirs."""
