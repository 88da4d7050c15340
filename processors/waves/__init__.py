"""Waves: their kinematics on a current, and their spectrum from each sensor."""
