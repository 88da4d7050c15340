"""What people look at: Grafana, the built-in page and the site report."""
