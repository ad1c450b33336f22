from bench.timing.scale import Cost, misses, round_trip_pipes


def test_a_stream_comes_back_through_two_processes():
    size, encoding, decoding = round_trip_pipes(5_000_000, "fast")
    assert size > 5_000_000
    assert 20 < min(encoding.megabytes, decoding.megabytes) < 2000


def test_each_target_can_be_missed():
    short = Cost(300, 10, 5)
    assert not list(misses("normal", (6, 60), short, Cost(310, 100, 50)))
    assert len(list(misses("normal", (6, 60), short, Cost(401, 130, 65)))) == 3
