import numpy as np
import pytest

from bench.papers.batch.cotter import draw_trial, elimination, matches
from bench.papers.batch.fuchs import line_spectra
from bench.papers.batch.plain_fuchs import PlainEstimator
from bench.papers.batch.recovery import nonnegative_recovery
from bench.papers.report import Settings
from sparsecodec.analysis import line_spectrum
from sparsecodec.solvers import backward_elimination


def test_the_p_norm_keeps_our_own_success_rate_which_is_below_the_papers():
    """The paper has 94 to 98 %. docs/results/papers-batch.md reports the gap."""
    rng = np.random.default_rng(0)
    trials = [draw_trial(rng, 4, 0) for _ in range(200)]
    assert (matches(backward_elimination, trials) == 4).mean() >= 0.86


@pytest.mark.parametrize(
    ("experiment", "expected"),
    [
        (line_spectra, "| 0.821 "),
        (elimination, "2 of 2 trials"),
        (nonnegative_recovery, "| 100.0 | 100.0 | 100.0 |"),
    ],
)
def test_each_experiment_prints_its_table(experiment, expected, capsys):
    experiment(Settings(runs=2, seed=0, plots=None))
    assert expected in capsys.readouterr().out


def test_the_unrefined_estimator_keeps_the_weights_of_a_plain_solution_of_the_papers_problem():
    times = np.arange(1.0, 61)
    y = 4 * np.cos(1.5 * times + 1) + 3 * np.cos(2.3 * times) + np.random.default_rng(0).standard_normal(60)
    ours = line_spectrum(y, times, 1.0, count=2, refine=False)
    plain = np.array(sorted(PlainEstimator(times).clusters(y)[:2].tolist()))
    assert [tone.frequency for tone in ours] == pytest.approx(plain[:, 0], abs=3e-4)
    assert [tone.amplitude for tone in ours] == pytest.approx(plain[:, 1], rel=0.02)
