"""The records of the instruments' files, apart from their parsers so that `info` loads only what it needs."""

from sparsecodec.containers.container import Container, Instrument, lazily


def _record(
    module: str, title: str, extensions: tuple[str, ...], described_by: tuple[str, ...] = ()
) -> Container:
    """`module` has `claims` and `locate`, and `read_tags` too if the file describes itself."""
    parser = f"instruments.{module}"
    return Container(
        module.replace("_", "-"),
        title,
        extensions,
        instrument=Instrument(lazily(parser, "claims"), lazily(parser, "locate"), described_by),
        read_tags=lazily("instruments.descriptions" if described_by else parser, "read_tags"),
    )


CONTAINERS = (
    _record("npy", "NumPy", (".npy",)),
    _record("edf", "EDF or BDF", (".edf", ".bdf")),
    _record("spikeglx", "SpikeGLX", (".bin",), (".meta",))._replace(written_as="headerless"),
    _record("open_ephys", "Open Ephys", (".dat",), (".oebin",))._replace(written_as="headerless"),
    _record("brainvision", "BrainVision", (".eeg",), (".vhdr", ".vmrk")),
)
