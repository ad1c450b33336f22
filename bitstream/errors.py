"""What can go wrong with a stream or its source. `sparsecodec` exports every class here."""

BEYOND_REPAIR = "restore it from a copy, or decode what is left with --keep-going (keep_going=True)"


class SparseCodecError(Exception):
    """The base of every error that is about the data rather than about the call.

    Parameters
    ----------
    *args
        The first is the cause.

    Attributes
    ----------
    filename : str or None
        The file's name, if it has one. It leads the message.
    advice : str or None
        What to do next. It ends the message.

    Examples
    --------
    >>> try:
    ...     sparsecodec.read("take.wav")
    ... except sparsecodec.SparseCodecError as error:
    ...     error.filename, error.args[0]
    ('take.wav', 'not a .spc stream')
    """

    filename: str | None = None
    advice: str | None = None

    def __str__(self) -> str:
        cause = super().__str__() + (f"; {self.advice}" if self.advice else "")
        return cause if self.filename is None else f"{self.filename}: {cause}"


class UnsupportedInputError(SparseCodecError):
    """The input is not something that can be coded, or converted as asked. See `SparseCodecError`."""


class NewerVersionError(UnsupportedInputError):
    """The stream is intact, and needs a later release. See `SparseCodecError`."""


class DamagedStreamError(SparseCodecError):
    """The bytes are not those that an encoder wrote. See `SparseCodecError`.

    Attributes
    ----------
    place : str or None
        Where the damage lies, if the message says so, such as "in the non-audio data".
    """

    place: str | None = None

    def advise(self) -> None:
        """Add the usual next step to a message that locates damage, unless the error names its own."""
        if self.advice is None and self.place:
            self.advice = f"try `spcodec repair`, or {BEYOND_REPAIR}"


class ArithmeticMismatchError(SparseCodecError):
    """The bytes are intact and decode to other samples: two machines computed differently.

    See `SparseCodecError`.
    """


class LimitExceededError(SparseCodecError):
    """A size, or the work of decoding, is past a limit. See `SparseCodecError`."""
