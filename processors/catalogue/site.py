"""What is learned about the site, and the forecast."""

from processors.catalogue.entries import Curve, Metric

METRICS: tuple[Metric, ...] = ()
PROFILES: tuple[Metric, ...] = ()
CURVES: tuple[Curve, ...] = ()
