"""`python -m bench`: gathers the benchmarks."""

import os

import click


def benchmarks() -> click.Group:
    from bench import papers
    from bench.sizes import altered, clips, compression, stages
    from bench.timing import (
        archives,
        flac_rebuilding,
        gain,
        light,
        mounting,
        reads,
        repeats,
        scale,
        speed,
        startup,
    )

    modules = {
        "compression": compression,
        "clips": clips,
        "altered": altered,
        "stages": stages,
        "speed": speed,
        "repeats": repeats,
        "reads": reads,
        "light": light,
        "gain": gain,
        "startup": startup,
        "flac": flac_rebuilding,
        "archives": archives,
        "mount": mounting,
        "scale": scale,
        "papers": papers,
    }
    return click.Group(
        commands={name: module.command for name, module in modules.items()},
        help="The benchmarks of sparsecodec. `python -m corpus` gets the music for them.",
    )


if __name__ == "__main__":
    # Before numpy loads: idle BLAS threads spin, and that would count as our CPU time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    benchmarks()(prog_name="python -m bench")
