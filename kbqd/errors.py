"""What kbqd raises and warns of."""


class InputError(ValueError):
    """Data, options or a config that cannot be used. The message names the cause."""


class KbqdWarning(UserWarning):
    """The result stands, but may not be the one that was wanted."""
