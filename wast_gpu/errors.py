"""The error that users are meant to see."""


class InputError(ValueError):
    """Bad input or settings. The message names the cause and the place, and stands alone.

    Examples
    --------
    >>> try:
    ...     wast_gpu.fit(model="waves")
    ... except wast_gpu.InputError as error:
    ...     print(error)
    model must be one of ...
    """
