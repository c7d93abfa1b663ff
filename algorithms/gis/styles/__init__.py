"""How results look, and how they join the project."""
