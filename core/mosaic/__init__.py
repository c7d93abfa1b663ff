"""Joining images side by side, and choosing among several dates of one place."""
