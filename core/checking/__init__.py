"""How far to trust a map: what is held out, what is claimed, and which labels are in doubt."""
