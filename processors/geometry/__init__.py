"""Frames, attitude and the true height of each cell."""
