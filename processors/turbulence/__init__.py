"""Turbulence: its spectrum as an instrument sees it, its energy and its dissipation."""
