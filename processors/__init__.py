"""Arrays in, numbers out: no I/O, no clock and no vendor names."""
