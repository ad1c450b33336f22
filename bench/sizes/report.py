"""The comparison of codecs as Markdown, CSV or JSON."""

import csv
import io
import json
import platform
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path

from bench.sizes.scores import Score, quotient
from sparsecodec.pipeline.user_text import printable

_FIGURE_HEADINGS = (
    "bytes",
    "ratio",
    "bits per sample",
    "% smaller than flac",
    "encode × real time",
    "decode × real time",
    "encode CPU ÷ flac",
    "decode CPU ÷ flac",
)
_METHOD = (
    "Every result that was run was decoded and compared with its source. Ratio is the size of the plain WAV ÷"
    " the compressed size; it and bits per sample are plain means over files. Speeds are of CPU time on one"
    " thread, without our start-up. “÷ flac” divides by the CPU time that `flac -8` took to encode the same"
    " files in this run."
)
_RECORDED = "A recorded codec was not run: its figures are from an earlier run on an AMD EPYC."


@dataclass(frozen=True)
class Report:
    """`by_ratio` puts ratios in the table of files × codecs, as the thesis does, instead of bits."""

    machine: str
    files: list[Score]
    means: list[Score]
    notes: list[str]
    by_ratio: bool = False

    @property
    def file_names(self) -> list[str]:
        return list(dict.fromkeys(score.file or "" for score in self.files))


def describe_machine() -> str:
    """The processor, the system and the Python that a benchmark runs on."""
    processor = platform.processor() or platform.machine()
    with suppress(OSError):
        if model := re.search(r"^model name\s*: (.+)$", Path("/proc/cpuinfo").read_text(), re.MULTILINE):
            processor = model[1]
    return f"{processor}, {platform.system()}, Python {platform.python_version()}"


def markdown_table(headings: Sequence[str], rows: Sequence[Sequence[str]], text_columns: int = 1) -> str:
    """A table that also lines up in a terminal. Columns after the first `text_columns` align right."""
    cells = [[_markdown_text(cell) for cell in row] for row in [headings, *rows]]
    widths = [max(3, *map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * (width - 1) + "-:"[i >= text_columns] for i, width in enumerate(widths)])
    pads = [str.ljust if i < text_columns else str.rjust for i in range(len(widths))]
    padded = [[pad(cell, width) for pad, cell, width in zip(pads, row, widths, strict=True)] for row in cells]
    return "\n".join(f"| {' | '.join(row)} |" for row in padded)


def as_markdown(report: Report) -> str:
    each_file = [[score.file or "", _label(score), *_figures(score)] for score in report.files]
    total = len(report.file_names)
    means = [[_label(score), f"{score.files} of {total}", *_figures(score)] for score in report.means]
    parts = [
        "## Each file",
        markdown_table(["file", "codec", *_FIGURE_HEADINGS], each_file, text_columns=2),
        "## Compression ratio" if report.by_ratio else "## Bits per sample",
        _files_by_codecs(report),
        "## Mean",
        markdown_table(["codec", "files", *_FIGURE_HEADINGS], means),
        f"{_METHOD} Run on {report.machine}.",
        _RECORDED if any(score.recorded for score in report.means) else "",
        "\n".join(f"- {_markdown_text(note)}" for note in report.notes),
    ]
    return "\n\n".join(filter(None, parts)) + "\n"


def as_csv(report: Report) -> str:
    """A row for each file and codec, then one with an empty `file` for each codec's mean."""
    text = io.StringIO()
    writer = csv.DictWriter(text, [field.name for field in fields(Score)], lineterminator="\n")
    writer.writeheader()
    for score in report.files + report.means:
        writer.writerow(asdict(replace(score, file=_spreadsheet_text(score.file or ""))))
    return text.getvalue()


def as_json(report: Report) -> str:
    content = {key: value for key, value in asdict(report).items() if key != "by_ratio"}
    return json.dumps(content, indent=2) + "\n"


FORMATS: dict[str, Callable[[Report], str]] = {"md": as_markdown, "csv": as_csv, "json": as_json}


def _files_by_codecs(report: Report) -> str:
    total = len(report.file_names)
    comparable_means = [score for score in report.means if score.files == total]
    cells = {
        (score.file, score.codec): f"{score.ratio if report.by_ratio else score.bits_per_sample:.3f}"
        for score in report.files + comparable_means
    }
    rows = [
        [name or "mean", *(cells.get((name, mean.codec), "–") for mean in report.means)]
        for name in [*report.file_names, None]
    ]
    return markdown_table(["file", *map(_label, report.means)], rows)


def _label(score: Score) -> str:
    return f"{score.codec} (recorded)" if score.recorded else score.codec


def _figures(score: Score) -> list[str]:
    relative = [
        (score.percent_smaller_than_flac, ".1f"),
        (quotient(score.audio_seconds, score.encode_cpu_seconds), ".1f"),
        (quotient(score.audio_seconds, score.decode_cpu_seconds), ".1f"),
        (score.encode_cpu_over_flac, ".2f"),
        (score.decode_cpu_over_flac, ".2f"),
    ]
    sizes = [f"{score.bytes:,}", f"{score.ratio:.3f}", f"{score.bits_per_sample:.3f}"]
    return sizes + ["–" if value is None else format(value, layout) for value, layout in relative]


def _markdown_text(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|&~$]", r"\\\g<0>", printable(text))


def _spreadsheet_text(text: str) -> str:
    text = printable(text)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
