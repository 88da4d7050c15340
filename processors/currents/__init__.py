"""The mean flow and its peaks."""
