"""Grafana dashboards and alert rules, made from the catalogue and the settings."""
