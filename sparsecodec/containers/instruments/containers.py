"""The records of the instruments' files, apart from their parsers so that `info` loads only what it needs."""

from sparsecodec.containers.container import Container, Instrument, lazily

_DESCRIBED_TAGS = lazily("instruments.descriptions", "read_tags")


def _instrument(module: str, *described_by: str) -> Instrument:
    claims = lazily(f"instruments.{module}", "claims")
    return Instrument(claims, lazily(f"instruments.{module}", "locate"), described_by)


CONTAINERS = (
    Container(
        "npy",
        "NumPy",
        (".npy",),
        instrument=_instrument("npy"),
        read_tags=lazily("instruments.npy", "read_tags"),
    ),
    Container(
        "edf",
        "EDF or BDF",
        (".edf", ".bdf"),
        instrument=_instrument("edf"),
        read_tags=lazily("instruments.edf", "read_tags"),
    ),
    Container(
        "spikeglx",
        "SpikeGLX",
        (".bin",),
        instrument=_instrument("spikeglx", ".meta"),
        read_tags=_DESCRIBED_TAGS,
        written_as="headerless",
    ),
    Container(
        "open-ephys",
        "Open Ephys",
        (".dat",),
        instrument=_instrument("open_ephys", ".oebin"),
        read_tags=_DESCRIBED_TAGS,
        written_as="headerless",
    ),
    Container(
        "brainvision",
        "BrainVision",
        (".eeg",),
        instrument=_instrument("brainvision", ".vhdr", ".vmrk"),
        read_tags=_DESCRIBED_TAGS,
    ),
)
