"""A glove and its clock, onto a Raw."""
