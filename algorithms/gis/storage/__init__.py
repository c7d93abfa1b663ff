"""Putting results on disk so that nothing is lost."""
