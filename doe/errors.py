"""The one error that this package raises."""


class DesignError(ValueError):
    """No such design or model can be made. The message says why, in words fit for the user."""
