"""Classic Nortek records: the AWAC and the Vector."""
