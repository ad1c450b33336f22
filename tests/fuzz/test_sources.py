from tests.fuzz.sources import outcomes_of, seed_files


def test_mutated_sources_are_refused_or_exact(tmp_path):
    outcomes = outcomes_of(seed_files(tmp_path), 600, seed=0)
    assert outcomes["accepted"] > 200 and {"UnsupportedInputError", "DamagedStreamError"} <= set(outcomes)
