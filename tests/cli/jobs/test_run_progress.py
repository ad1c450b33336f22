from spcodec.commands.check import Check
from spcodec.jobs.run_progress import RunProgress


def test_each_file_counts_by_its_size_on_disk(here):
    (here / "a").write_bytes(bytes(100))
    (here / "b").write_bytes(bytes(300))
    a, b, shown = Check("a", None, True), Check("b", None, True), []
    meter = RunProgress([a, b], lambda *state: shown.append(state))
    meter.watch(b)(500, 1000)
    assert shown[-1] == ("0/2 b", 150, 400)
    meter.watch(a)(5000, None)
    assert shown[-1] == ("0/2 b", 250, 400)
    meter.finish(b)
    assert shown[-1] == ("1/2 a", 400, 400)
