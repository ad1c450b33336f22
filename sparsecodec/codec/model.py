"""The parameters of the predictor chain and its coder. Every frame states them: see docs/format/README.md.

Importing this loads neither numpy nor numba.
"""

from dataclasses import asdict, astuple, dataclass, replace
from typing import Any

from bitstream.errors import DamagedStreamError, NewerVersionError
from bitstream.limits import (
    MAX_FAR_TAPS,
    MAX_REFERENCES,
    MAX_STAGE_LENGTH,
    MAX_STAGES,
    MAX_TAPS,
    check_limit,
)
from bitstream.stream.fields import FieldReader, FieldWriter, check_range

# A name's place is its number in the stream.
PREDICTORS = ("grls", "rls", "sliding-grls", "group-grls", "icamp", "dcd-amp")
ORDERS = ("pls", "bic", "blend")
CODERS = ("rice", "range")
LAWS = ("linear", "ulaw", "alaw", "ulaw-one-zero")
# The kinds of frame. The last two are EXTENDED and FORWARD frames in which a channel may have gains.
VERBATIM, BACKWARD, FORWARD, EXTENDED, AMPLIFIED, FORWARD_AMPLIFIED = range(6)

# In place of a predictor: the model only tells the encoder where to look for taps.
STORED_TAPS = "stored-taps"

TAPS_OF_FURTHER_REFERENCE = 4
MOST_COMPANIONS = 3
_UNIT = 100_000  # Fractions are stored as whole hundred-thousandths.
_LENGTH_UNIT = 16  # Stages and far blocks are stored as multiples of this many samples.
_LAW_UNIT = 16  # One number holds the companions' count, plus this times the law.
_LONGEST_PERIOD = 1 << 20


@dataclass(frozen=True)
class Taps:
    """The candidate taps: the channel's `own` past, and its first reference's past, present and future."""

    own: int
    behind: int
    ahead: int  # counts the present
    active: int


@dataclass(frozen=True)
class Refinement:
    """One NLMS stage. A `crossed` one reads the first reference's residual, and is left out without one."""

    length: int
    step: float
    crossed: bool = False


@dataclass(frozen=True)
class Companion:
    """A further chain of GRLS and NLMS stages, whose estimate is mixed with that of the model's own."""

    alone: Taps
    paired: Taps
    refinements: tuple[Refinement, ...]
    forgetting: float
    level_rate: float


@dataclass(frozen=True)
class Model:
    alone: Taps  # for a channel without references
    paired: Taps
    references: int  # the most that a channel has
    refinements: tuple[Refinement, ...] = ()
    predictor: str = "grls"
    order: str = "blend"
    forgetting: float = 0.998
    level_rate: float = 0.15  # A sample's weight is the inverse of the errors' running size.
    learn_every: int = 1  # samples. The two periods below count only those learned from.
    reorder_every: int = 64
    select_every: int = 16
    pinned: int = 0
    coder: str = "rice"
    rice_unit: int = 32
    far_taps: int = 0  # the most in a block
    far_block: int = 2048
    companions: tuple[Companion, ...] = ()
    law: str = "linear"  # that of G.711 by which the values are companded

    @property
    def is_ensemble(self) -> bool:
        return bool(self.companions) or self.law != "linear"

    def members(self) -> list["Model"]:
        """Each chain as a model without companions, the model's own first."""
        own = replace(self, companions=())
        return [own, *(replace(own, **vars(companion)) for companion in self.companions)]


def write_model(writer: FieldWriter, model: Model | None, *, kind: int = BACKWARD) -> None:
    """None stands for verbatim samples. `kind` is the lowest that has all that the channels use."""
    if model is None:
        writer.number(VERBATIM)
        return
    if model.is_ensemble:
        kind = max(kind, EXTENDED)
    writer.number(kind)
    writer.number(PREDICTORS.index(model.predictor), ORDERS.index(model.order), CODERS.index(model.coder))
    writer.number(model.alone.own, model.alone.active, model.references)
    if model.references:
        writer.number(model.paired.own, model.paired.behind, model.paired.ahead, model.paired.active)
    writer.number(_UNIT - round(model.forgetting * _UNIT), round(model.level_rate * _UNIT))
    writer.number(model.learn_every)
    writer.number(model.reorder_every, model.select_every, model.pinned)
    _write_refinements(writer, model.refinements)
    if model.coder == "rice":
        writer.number(model.rice_unit)
    writer.number(model.far_taps)
    if model.far_taps:
        writer.number(model.far_block // _LENGTH_UNIT)
    if kind != BACKWARD:
        writer.number(len(model.companions) + _LAW_UNIT * LAWS.index(model.law))
    for companion in model.companions:
        writer.number(companion.alone.own, companion.alone.active)
        if model.references:
            writer.number(*astuple(companion.paired))
        writer.number(_UNIT - round(companion.forgetting * _UNIT), round(companion.level_rate * _UNIT))
        _write_refinements(writer, companion.refinements)


def _write_refinements(writer: FieldWriter, refinements: tuple[Refinement, ...]) -> None:
    writer.number(len(refinements))
    for refinement in refinements:
        writer.number(refinement.length // _LENGTH_UNIT, round(refinement.step * _UNIT), refinement.crossed)


def is_forward(payload: bytes | bytearray | memoryview) -> bool:
    """Whether a payload stores its taps. It then has no model to read."""
    return len(payload) > 0 and payload[0] in (FORWARD, FORWARD_AMPLIFIED)


def read_model(reader: FieldReader) -> Model | None:
    kind = reader.number()
    if kind == VERBATIM:
        return None
    if kind not in (BACKWARD, EXTENDED, AMPLIFIED):
        raise _newer("kind of frame", kind)
    predictor = _read_name(reader, "predictor", PREDICTORS)
    order = _read_name(reader, "order criterion", ORDERS)
    coder = _read_name(reader, "coder", CODERS)
    alone = _read_alone(reader)
    references = reader.limited("the number of reference channels", MAX_REFERENCES)
    paired = _read_paired(reader, references) if references else alone
    forgetting, level_rate = _read_rates(reader)
    learn_every = reader.within("the learning period", 1, 16)
    reorder_every = reader.within("the reordering period", 1, _LONGEST_PERIOD)
    select_every = reader.within("the selection period", 1, _LONGEST_PERIOD)
    pinned = reader.within("the number of pinned taps", 0, min(alone.active, paired.active))
    refinements = _read_refinements(reader)
    rice_unit = reader.within("the Rice unit", 16, _LONGEST_PERIOD) if coder == "rice" else Model.rice_unit
    far_taps = reader.limited("the number of far taps", MAX_FAR_TAPS)
    far_block = Model.far_block
    if far_taps:
        far_block = _LENGTH_UNIT * reader.within("the far taps' block", 64, _LONGEST_PERIOD)
    law, count = divmod(0 if kind == BACKWARD else reader.number(), _LAW_UNIT)
    if law >= len(LAWS):
        raise _newer("law", law)
    check_limit("the number of companions", count, MOST_COMPANIONS)
    if (count or law) and (predictor != "grls" or learn_every != 1):
        raise DamagedStreamError("a model with companions or a law must use GRLS and learn from every sample")
    return Model(
        alone=alone,
        paired=paired,
        references=references,
        refinements=refinements,
        predictor=predictor,
        order=order,
        forgetting=forgetting,
        level_rate=level_rate,
        learn_every=learn_every,
        reorder_every=reorder_every,
        select_every=select_every,
        pinned=pinned,
        coder=coder,
        rice_unit=rice_unit,
        far_taps=far_taps,
        far_block=far_block,
        companions=tuple(_read_companion(reader, references, pinned) for _ in range(count)),
        law=LAWS[law],
    )


def _read_companion(reader: FieldReader, references: int, pinned: int) -> Companion:
    alone = _read_alone(reader)
    paired = _read_paired(reader, references) if references else alone
    check_range("the number of pinned taps", pinned, 0, min(alone.active, paired.active))
    forgetting, level_rate = _read_rates(reader)
    return Companion(alone, paired, _read_refinements(reader), forgetting, level_rate)


def _read_rates(reader: FieldReader) -> tuple[float, float]:
    forgetting = (_UNIT - reader.within("the rate of forgetting", 1, _UNIT // 10)) / _UNIT
    return forgetting, reader.within("the level's rate", 0, _UNIT) / _UNIT


def describe_model(payload: bytes | memoryview) -> dict[str, Any]:
    """The model at the start of a frame's payload, ready for JSON."""
    if is_forward(payload):
        return {"predictor": STORED_TAPS, "coder": "ans"}
    model = read_model(FieldReader(payload))
    if model is None:
        return {"predictor": "none", "coder": "verbatim"}
    fields = asdict(model)
    fields["companions"] = list(fields["companions"])
    for chain in fields, *fields["companions"]:
        chain["refinements"] = list(chain["refinements"])
    unused = {
        "paired": not model.references,
        "rice_unit": model.coder != "rice",
        "far_block": not model.far_taps,
        "companions": not model.companions,
        "law": model.law == "linear",
    }
    return {name: value for name, value in fields.items() if not unused.get(name)}


def _read_name(reader: FieldReader, what: str, names: tuple[str, ...]) -> str:
    number = reader.number()
    if number >= len(names):
        raise _newer(what, number)
    return names[number]


def _newer(what: str, number: int) -> NewerVersionError:
    return NewerVersionError(f"it uses {what} number {number}, which needs a newer version of sparsecodec")


def _read_alone(reader: FieldReader) -> Taps:
    return _checked(Taps(reader.number(), 0, 0, reader.number()), 0)


def _read_paired(reader: FieldReader, references: int) -> Taps:
    return _checked(Taps(*(reader.number() for _ in range(4))), references)


def _checked(taps: Taps, references: int) -> Taps:
    count = taps.own + taps.behind + taps.ahead
    check_limit("the number of taps", count + TAPS_OF_FURTHER_REFERENCE * max(references - 1, 0), MAX_TAPS)
    if not taps.own:
        raise DamagedStreamError("a channel has no taps on its own past")
    check_range("the number of active taps", taps.active, 1, count)
    return taps


def _read_refinements(reader: FieldReader) -> tuple[Refinement, ...]:
    stages = reader.limited("the number of NLMS stages", MAX_STAGES)
    return tuple(_read_refinement(reader) for _ in range(stages))


def _read_refinement(reader: FieldReader) -> Refinement:
    length = check_limit("the length of an NLMS stage", _LENGTH_UNIT * reader.number(), MAX_STAGE_LENGTH)
    check_range("the length of an NLMS stage", length, _LENGTH_UNIT, MAX_STAGE_LENGTH)
    step = reader.within("an NLMS step", 1, _UNIT) / _UNIT
    return Refinement(length, step, bool(reader.within("an NLMS stage's input", 0, 1)))
