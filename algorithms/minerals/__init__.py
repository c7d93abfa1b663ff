"""Tools that name minerals and map alteration."""
