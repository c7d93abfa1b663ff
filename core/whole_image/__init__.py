"""The main job in one call for each step, on images that fit in memory."""
