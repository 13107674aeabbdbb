"""The one error that is the user's to put right."""


class UserError(Exception):
    """Bad input or usage. Its text is one line that names the file or setting, and the cause."""
