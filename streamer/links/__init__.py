"""Links bring an instrument's bytes in. None of them ever writes to an instrument."""
