"""Teledyne RDI ensembles (PD0) and wave packets."""
