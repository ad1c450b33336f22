from tests.fuzz.archives import run


def test_mutated_edits_parity_and_cue_sheets_are_refused_or_valid():
    outcomes = run(cases=200, seed=0)
    assert len(outcomes) == 8, "each of the four kinds of case is both accepted and refused"
