"""Sizes and durations for people."""

_SIZE_UNITS = ("kB", "MB", "GB", "TB")
_LOWEST_RATE = 1e-9  # A stream may state any rate, or none.


def size_text(size: float) -> str:
    if size < 1000:
        return f"{size:.0f} B"
    for unit in _SIZE_UNITS:
        size /= 1000
        if size < 999.95 or unit == _SIZE_UNITS[-1]:
            break
    return f"{size:.1f} {unit}"


def clock_text(seconds: float, decimals: int = 0) -> str:
    """`m:ss` or `h:mm:ss`, which `--skip` and `--until` read back."""
    whole, fraction = divmod(round(seconds * 10**decimals), 10**decimals)
    hours, minutes = divmod(whole // 60, 60)
    clock = f"{hours}:{minutes:02}" if hours else str(minutes)
    return f"{clock}:{whole % 60:02}" + (f".{fraction:0{decimals}}" if decimals else "")


def length_text(rows: int, sample_rate: float) -> str:
    if sample_rate > _LOWEST_RATE:
        return clock_text(rows / sample_rate, 2)
    return counted(rows, "sample") if rows else "no PCM audio"


def ratio_text(source_size: int, stream_size: int) -> str:
    """Both ways round: some codecs call the one a ratio, and some the other."""
    share = f" ({stream_size / source_size:.1%})" if source_size else ""
    return f"{source_size / stream_size:.3f}{share}"


def shrinkage_text(source_size: int, stream_size: int) -> str:
    return (
        f"{size_text(source_size)} to {size_text(stream_size)}, ratio {ratio_text(source_size, stream_size)}"
    )


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
