"""Sinks drain the store's outbox into other systems."""
