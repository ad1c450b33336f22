"""`python -m bench papers`: rerun the papers' experiments."""

import pkgutil
from pathlib import Path

import click

# Each experiment is a function of one `bench.papers.report.Settings`, imported only when it is run.
EXPERIMENTS = {
    "grls": "bench.papers.filters.tables:greedy_rls",
    "descent": "bench.papers.filters.tables:coordinate_descent",
    "cyclic": "bench.papers.filters.tables:cyclic",
    "window": "bench.papers.filters.tables:sliding_window",
    "jump": "bench.papers.filters.jump:follow_a_jump",
    "groups": "bench.papers.filters.groups:compare_groups",
    "group-forgetting": "bench.papers.filters.groups:vary_pls_forgetting",
    "group-start": "bench.papers.filters.groups:converge",
    "sweeps": "bench.papers.filters.sweeps:sweep_parameters",
    "buffer": "bench.papers.filters.sweeps:sweep_buffer",
    "audio": "bench.papers.filters.audio:compare_predictors",
    "network-constant": "bench.papers.filters.network:constant_channel",
    "network": "bench.papers.filters.network:compare_networks",
    "speed": "bench.papers.filters.speed:compare_speed",
    "spectra": "bench.papers.batch.fuchs:line_spectra",
    "elimination": "bench.papers.batch.cotter:elimination",
    "recovery": "bench.papers.batch.recovery:nonnegative_recovery",
    "batch-speed": "bench.papers.batch.speed:compare_speed",
}


@click.command("papers", epilog=f"Experiments: {', '.join(EXPERIMENTS)}.")
@click.argument("names", nargs=-1, type=click.Choice(list(EXPERIMENTS)), metavar="[EXPERIMENT]...")
@click.option("--runs", type=click.IntRange(min=2), help="Monte Carlo runs for each figure.")
@click.option("--seed", type=click.IntRange(min=0), default=0, show_default=True, help="Seed of all data.")
@click.option(
    "--plots", type=click.Path(file_okay=False, path_type=Path), help="Also draw plots into this folder."
)
@click.option(
    "--audio", type=click.Path(exists=True, file_okay=False, path_type=Path), help="A folder of FLAC files."
)
def command(
    names: tuple[str, ...], runs: int | None, seed: int, plots: Path | None, audio: Path | None
) -> None:
    """Rerun the papers' experiments, or only those named.

    A cell reads: our mean ± its standard error (the published figure, our gap to it).
    """
    from bench.papers.report import Settings

    if plots:
        plots.mkdir(parents=True, exist_ok=True)
    for name in names or EXPERIMENTS:
        pkgutil.resolve_name(EXPERIMENTS[name])(Settings(runs, seed, plots, audio))
