"""The errors that Lichen raises on purpose. Their messages are written for the artist."""


class LichenError(Exception):
    """A job failed for a reason that the message names."""


class InputError(LichenError):
    """A file, mesh or setting cannot be used. The message says which, and what to do."""


class Cancelled(LichenError):
    """The job was stopped on request."""
