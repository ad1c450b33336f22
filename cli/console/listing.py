"""The table of `info --list`. Its columns are fixed, so that each line is printed as its file is read."""

from sparsecodec.api.stream_info import Info

from .units import clock_text, counted, size_text

_LINE = "{:>10} {:>7} {:>4} {:>4} {:>9} {:>9} {:>7}  {:<7} {:>6}  {}"
_TITLES = ("length", "rate", "bits", "ch", "source", "size", "ratio", "preset", "parity", "file")


class Listing:
    def __init__(self) -> None:
        self._files = self._source_size = self._size = 0
        self._seconds = 0.0

    def add(self, name: str, about: Info, source_size: int) -> list[str]:
        """The line of a file; before the first one, the titles too."""
        self._files += 1
        self._seconds += about.duration
        self._source_size += source_size
        self._size += about.size
        length = clock_text(about.duration, 2) if about.sample_rate else "-"
        audio = (
            f"{value:.7g}" if value else "-" for value in (about.sample_rate, about.bits, about.channels)
        )
        parity = f"{about.recovery:g}%" if about.recovery else "-"
        line = _LINE.format(length, *audio, *_sizes(source_size, about.size), about.preset, parity, name)
        return [_LINE.format(*_TITLES), line] if self._files == 1 else [line]

    def totals(self) -> str:
        sizes = _sizes(self._source_size, self._size)
        label = f"total of {counted(self._files, 'file')}"
        return _LINE.format(clock_text(self._seconds, 2), "", "", "", *sizes, "", "", label)


def _sizes(source_size: int, size: int) -> tuple[str, str, str]:
    return size_text(source_size), size_text(size), f"{source_size / size:.3f}"
