"""Rules on results and on the monitor's health, and the events that they raise."""
