"""One module for each command; each has `register` and imports heavy code only when run."""
