from tests.fuzz.instruments import outcomes_of, seed_files


def test_mutated_recordings_and_descriptions_lose_no_byte(tmp_path):
    outcomes = outcomes_of(seed_files(tmp_path), 200, seed=0)
    assert min(outcomes[outcome] for outcome in ("coded", "doubted", "packed")) > 5
