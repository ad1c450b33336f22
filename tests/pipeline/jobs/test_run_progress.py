from sparsecodec.pipeline.jobs.run_progress import RunProgress


def test_each_file_counts_by_its_size_on_disk(tmp_path):
    (tmp_path / "a").write_bytes(bytes(100))
    (tmp_path / "b").write_bytes(bytes(300))
    shown = []
    meter = RunProgress([str(tmp_path / "a"), str(tmp_path / "b")], lambda *state: shown.append(state))
    meter.watch(1)(500, 1000)
    assert shown[-1] == ("0/2 b", 150, 400)
    meter.watch(0)(5000, None)
    assert shown[-1] == ("0/2 b", 250, 400)
    meter.finish(1)
    assert shown[-1] == ("1/2 a", 400, 400)
