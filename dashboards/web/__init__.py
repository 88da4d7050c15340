"""The built-in page and its read-only JSON API."""
