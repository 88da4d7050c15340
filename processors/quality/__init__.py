"""Screening: from raw pings to a record that can be trusted, or a reason why not."""
