"""The errors that a user can cause. Any other exception is a bug."""


class OverfallError(Exception):
    """A job failed. The message is one line that names the cause; commands exit with 1."""


class UsageError(OverfallError, ValueError):
    """The call or the settings are wrong. Commands exit with 2."""
