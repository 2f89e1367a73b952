"""How the store fails. No message holds a password."""


class StoreError(Exception):
    """The database cannot be used as it is configured."""


class Unavailable(StoreError):
    """The database did not answer, or could not write. A write was applied wholly or not at all."""


class Conflict(Exception):
    """Another writer came first, and nothing was written."""
