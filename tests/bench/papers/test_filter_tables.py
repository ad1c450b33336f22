import numpy as np
import pytest
from click.testing import CliRunner

from bench.papers import command
from bench.papers.filters.algorithms import errors_of
from bench.papers.filters.audio import code_length
from bench.papers.filters.channels import NOISE_STD, Channel, expected_window_error, simulate
from bench.papers.filters.tables import read_columns, steady_error, with_control
from sparsecodec.adaptive import RLS


@pytest.mark.parametrize(
    ("model", "speed"), [("sinusoidal", 0.001), ("gauss-markov", 0.99), ("jakes", 0.001)]
)
def test_a_trial_is_its_channel_of_power_one_on_its_input_plus_noise(model, speed):
    trial = simulate(Channel(model, speed, 5, jumping=3), seed=0, run=0)
    rows = np.lib.stride_tricks.sliding_window_view(np.pad(trial.inputs, (199, 0)), 200)[:, ::-1]
    responses = np.array([trial.response(time) for time in range(1000)])
    assert (responses**2).sum(axis=1).mean() == pytest.approx(1)
    assert (trial.outputs - (rows * responses).sum(axis=1)).std() == pytest.approx(NOISE_STD, rel=0.1)
    assert np.count_nonzero(responses[0] * responses[-1]) == 2


def test_a_control_keeps_the_mean_and_states_its_smaller_error_truly():
    rng = np.random.default_rng(0)
    controls = rng.normal(5, 1, (300, 600))
    estimates = [with_control(2 * c[:40] + rng.normal(0, 0.5, 40), c) for c in controls]
    means = np.array([estimate.mean for estimate in estimates])
    assert means.mean() == pytest.approx(10, abs=0.03)
    assert np.mean([estimate.error for estimate in estimates]) == pytest.approx(means.std(), rel=0.15)
    assert means.std() < 0.15


@pytest.mark.parametrize(
    ("table", "name"),
    [("p5-table6", "GRLS"), ("p1-table1", "CD-AMP"), ("p1-table1", "DCD-AMP-V Δ=5"), ("p3-table1", "CAMP"),
     ("p3-table1", "I-CAMP"), ("p4-table1", "I-CAMP-A")],
)  # fmt: skip
def test_the_published_error_at_a_speed_of_one_thousandth(table, name):
    column = next(column for column in read_columns(table) if column.channel.speed == 0.001)
    assert steady_error(name, column, 30, 0).mean == pytest.approx(column.published[name], rel=0.15)


@pytest.mark.parametrize("table", ["p1-table1", "p3-table1", "p4-table1", "p5-table8", "p6-table1"])
def test_every_row_names_an_algorithm_that_learns(table):
    column = list(read_columns(table))[-1 if table != "p6-table1" else 0]
    trial = simulate(column.channel, 0, 0)
    for name in column.published:
        assert errors_of(name, column.tuning, trial, range(600, 601))[0] < 0.8, name


def test_the_command_prints_a_table_and_draws(tmp_path):
    result = CliRunner().invoke(command, ["jump", "--runs", "2", "--plots", str(tmp_path)])
    assert "| DCD-AMP-V Δ=5 " in result.output
    assert (tmp_path / "filters-jump.png").read_bytes().startswith(b"\x89PNG")


def test_the_closed_form_agrees_with_our_simulation_of_publication_6_and_not_with_its_table():
    column = list(read_columns("p6-table1"))[3]
    expected = expected_window_error(
        column.channel, int(column.tuning.window), column.tuning.window_forgetting
    )
    assert steady_error("SW-RLS-SP", column, 12, 0).mean == pytest.approx(expected, rel=0.15)
    assert expected > 1.3 * column.published["SW-RLS-SP"]


def test_the_code_length_is_the_entropy_of_errors_that_cannot_be_predicted():
    rng = np.random.default_rng(0)
    errors = (rng.geometric(0.2, 16201) - rng.geometric(0.2, 16201)).astype(float)
    shares = np.unique(errors, return_counts=True)[1] / len(errors)
    assert code_length(lambda: RLS(1, 1.0), errors) == pytest.approx(-shares @ np.log2(shares), abs=0.02)


@pytest.mark.parametrize(
    ("experiment", "row"),
    [("group-forgetting", "fTs=0.002"), ("group-start", "split and joined"), ("buffer", "20 ")],
)
def test_the_further_experiments_print_their_tables(experiment, row):
    assert f"| {row}" in CliRunner().invoke(command, [experiment, "--runs", "2"]).output
