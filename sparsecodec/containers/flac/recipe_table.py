"""Which recipe makes which bytes of a FLAC file. Nothing here loads numpy, or needs a sample."""

from array import array
from dataclasses import dataclass, field
from itertools import islice

from bitstream.errors import DamagedStreamError
from bitstream.stream.fields import FieldReader
from bitstream.stream.places import damaged
from sparsecodec.containers import sections
from sparsecodec.containers.byte_view import View

# A recipe costs about 100 bytes, so one for this many bytes of frames adds 0.05 % to a stream.
RUN_BYTES = 200_000
_NUMBERS_BYTES = 30  # enough for the three numbers that start a recipe


def _from_zero() -> "array[int]":
    return array("q", [0])


@dataclass
class RecipeTable:
    """`lead`, `tail` and `places` are in the bytes that a stream keeps before its samples.

    `rows` and `offsets` say where each recipe's frames start, and last where all of them end.
    """

    lead: range = range(0)
    tail: range = range(0)
    places: "array[int]" = field(default_factory=lambda: array("q"))  # each recipe's start and stop
    rows: "array[int]" = field(default_factory=_from_zero)
    offsets: "array[int]" = field(default_factory=_from_zero)
    has_long_recipe: bool = False  # as release 2 wrote them

    @classmethod
    def read(cls, kept: View, rows: int, most_sections: int) -> "RecipeTable":
        """The recipes must take `rows` rows in all."""
        table = cls()
        end = 0
        for name, start, end in islice(sections.walk(kept), most_sections):
            if name == sections.FLAC_LEAD:
                table.lead = range(start, end)
            elif name == sections.FLAC_TAIL:
                table.tail = range(start, end)
            elif name == sections.FLAC_RECIPE:
                table._add(kept, start, end, rows - table.rows[-1])
        if end != kept.horizon or table.rows[-1] != rows:
            raise misfit()
        return table

    def place(self, number: int) -> range:
        return range(self.places[2 * number], self.places[2 * number + 1])

    @property
    def memory(self) -> int:
        return (len(self.places) + len(self.rows) + len(self.offsets)) * self.rows.itemsize

    def _add(self, kept: View, start: int, stop: int, rows_left: int) -> None:
        fields = FieldReader(kept.read(start, min(stop - start, _NUMBERS_BYTES)))
        rows = fields.number()
        frames = fields.number()
        size = fields.number() if frames else stop - start - fields.position
        if not 0 < rows <= rows_left or stop > kept.horizon or (self.offsets[-1] + size) >> 62:
            raise misfit()
        self.places.extend((start, stop))
        self.rows.append(self.rows[-1] + rows)
        self.offsets.append(self.offsets[-1] + size)
        self.has_long_recipe |= frames > 1 and size > RUN_BYTES


def misfit() -> DamagedStreamError:
    return damaged(
        "in the non-audio data",
        "it does not rebuild the original FLAC file; "
        "the audio may still decode to another format, such as .wav",
    )
