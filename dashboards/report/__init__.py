"""The site report: one HTML file, and its figures as JSON."""
