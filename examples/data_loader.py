"""Feed random crops of .spc files to a training loop, from worker processes.

    python examples/data_loader.py [FOLDER]

Without a folder it makes a few recordings of its own. `Crops` has the two methods that PyTorch's DataLoader
asks of a dataset, so it can be passed to one as it is.
"""

import multiprocessing
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import numpy.typing as npt

import sparsecodec

Floats = npt.NDArray[np.float32]


class Crops:
    """Item `n` is a crop of the first channel of file `n`, scaled to ±1, and padded if the file is short."""

    def __init__(self, paths: Sequence[Path], rows: int, seed: int = 0) -> None:
        self.paths, self.rows, self.seed = paths, rows, seed

    def __len__(self) -> int:
        return len(self.paths)

    def __getitem__(self, number: int) -> Floats:
        # The workers already fill the cores, so each decodes on its own thread.
        with sparsecodec.open(self.paths[number], threads=1, channels=[0]) as reader:
            random = np.random.default_rng([self.seed, number])
            reader.seek(int(random.integers(max(reader.frames - self.rows, 0) + 1)))
            crop = reader.read(self.rows, dtype="float32")
        return np.pad(crop, (0, self.rows - len(crop)))


def batches(dataset: Crops, size: int, workers: int) -> Iterator[Floats]:
    """Arrays of `size` crops. The last may have fewer."""
    with multiprocessing.Pool(workers) as pool:
        for first in range(0, len(dataset), size):
            yield np.stack(pool.map(dataset.__getitem__, range(first, min(first + size, len(dataset)))))


def make_recordings(folder: Path) -> None:
    for number in range(6):
        tone = 8000 * np.sin(np.arange(8000 * (number + 1)) * 0.05 * (number + 1))
        # A frame is decoded whole, so short frames make crops cheap.
        sparsecodec.write(folder / f"{number}.spc", tone.astype("int16"), 16000, "fast", frame_seconds=0.5)


def main(folder: Path) -> None:
    dataset = Crops(sorted(folder.rglob("*.spc")), rows=16000)
    for batch in batches(dataset, size=4, workers=2):
        print(f"a batch of shape {batch.shape}, with peak {np.abs(batch).max():.2f}")


if __name__ == "__main__":
    if sys.argv[1:]:
        main(Path(sys.argv[1]))
    else:
        with tempfile.TemporaryDirectory() as scratch:
            make_recordings(Path(scratch))
            main(Path(scratch))
