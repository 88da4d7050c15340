"""Models of a site, learned over many bursts."""
