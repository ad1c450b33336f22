import json
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest

TIMES = (
    np.append(0, np.sort(np.random.default_rng(0).choice(np.arange(1, 120_000), 119, replace=False))) / 100
)
MIDNIGHT = datetime(2024, 2, 28, 23, 55)


def wave(times):
    return (
        1500
        + 20 * np.cos(2 * np.pi * 0.013 * times + 1)
        + np.random.default_rng(1).normal(0, 0.1, len(times))
    )


def table(row, header="time,value\n", times=TIMES):
    rows = zip(times, wave(times), strict=True)
    return header + "".join(
        row.format(t=t, v=v, ms=1000 * t, date=MIDNIGHT + timedelta(seconds=float(t))) for t, v in rows
    )


PLAIN, REGULAR = table("{t},{v:.2f}\n"), 10.0 * np.arange(120)
SAME = {
    "plain": (PLAIN, ""),
    "no header": (table("{t},{v:.2f}\n", ""), ""),
    "BOM and CRLF": ("\ufeff" + PLAIN.replace("\n", "\r\n"), ""),
    "UTF-16 and tabs": (PLAIN.replace(",", "\t").encode("utf-16"), ""),
    "Windows, German": (table("{t};{v:.2f}\n", "Zeit;Höhe\n").replace(".", ",").encode("cp1252"), ""),
    "quoted decimal commas": (table('"{t}","{v:.2f}"\n').replace(".", ","), ""),
    "thousands": (table('{t},"{v:,.2f}"\n'), ""),
    "spaces": (table("  {t:9.2f}  {v:9.2f}\n", "# a comment\n"), ""),
    "title and empty rows": ("Tide gauge 7, 2024\n\n" + PLAIN.replace("\n", "\n,\n", 9) + "\n\n", ""),
    "ISO dates": (table("{date:%Y-%m-%dT%H:%M:%S.%f}Z,{v:.2f}\n"), ""),
    "date and clock apart": (table("{date:%Y/%m/%d;%H:%M:%S.%f};{v:.2f}\n", "Date;Time;Level\n"), ""),
    "ISO dates beside text": (table("{date:%Y-%m-%dT%H:%M:%S.%f},North pier,{v:.2f}\n", "t,at,v\n"), ""),
    "much text": (table("{date:%F %T.%f},Pier 1 2 3 4,a,b,c,d,e,f,g,h,Station 12,{v:.2f}\n", ""), ""),
    "commas in text": (table("{date:%F %T.%f};calm, dry, cold, dark;{v:.2f}\n", ""), ""),
    "named months": (table("{date:%d %b %Y %T.%f},{v:.2f}\n"), ""),
    "named months and tabs": (table("{date:%d %b %Y %T.%f}\t{v:.2f}\n", ""), ""),
    "named months and spaces": (table("{date:%b %d, %Y %I:%M:%S.%f %p} {v:.2f}\n", ""), ""),
    "a day above 12": (table("{date:%d/%m/%Y %T.%f},{v:.2f}\n"), ""),
    "quoted line breaks": (table('{t},"calm,\r\n\n# 7,8",{v:.2f}\n', 't,"the\nsea",v\n'), ""),
    "a line break in the first row": (table("{t},ok,{v:.2f}\n", "").replace("ok", '"a ""b""\nc"', 1), ""),
    "line breaks and no times": (
        table("ok,{v:.2f}\n", "", REGULAR).replace("ok", '"a\nb"', 5),
        "--sample-rate 0.1",
    ),
    "inch and ditto marks": (table('{t},{v:.2f},"\n', '"Gauge\nt,v,5" pipe\n'), ""),
    "a last line cut short": (table("{t},{v:.2f}\n", times=TIMES + 1000) + "22", ""),
    "colour codes": (table("{t},\x1b[1;32m{v:.2f}\x1b[0m\n"), ""),
    "NULs in text and at the end": (table("{t},o\0k,{v:.2f}\n", "") + "\0" * 512, ""),
    "milliseconds last": (table("{v:.2f},{ms:.0f}\n", "level,time (ms)\n"), ""),
    "newest first": ("\n".join(table("{t},{v:.2f}\n", "").split()[::-1]), ""),
    "index and text": (table("7,{t},ok,{v:.2f}\n", ",time,state,value\n"), ""),
    "second of two": (table("{t},1,{v:.2f}\n", "t,a,b\n"), "--channel 2"),
    "regular": (table("{t},{v:.2f}\n", times=REGULAR), ""),
    "regular with a gap": (table("{t},{v:.2f}\n", times=np.delete(REGULAR, range(30, 50))), ""),
    "one column": (table("{v:.2f}\n", "level\n", REGULAR), "--sample-rate 0.1"),
    "one column of commas": (table("{v:.2f}\n", "", REGULAR).replace(".", ","), "--sample-rate 0.1"),
}


def tones(cli, content, options="", **expected):
    Path("a.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return cli(f"analyze tones a.csv --json {options}", **expected)


def check(result, phase=57.3):
    (tone,) = json.loads(result.stdout)["tones"]
    assert (tone["frequency_hz"], tone["amplitude"]) == pytest.approx((0.013, 20), rel=2e-3)
    assert tone["phase_degrees"] == pytest.approx(phase, abs=0.5)


@pytest.mark.parametrize("form", SAME)
def test_every_form_of_a_table_gives_its_tone(cli, form):
    check(tones(cli, *SAME[form]))


@pytest.mark.parametrize(
    ("row", "options"),
    [("{t},{v:.2f}\n", ""), ("pier,{v:.2f}\n", "--sample-rate 0.1")],
    ids=["times", "labels"],
)
def test_totals_below_the_data_are_left_out_and_named(cli, row, options):
    result = tones(cli, table(row, times=REGULAR) + "Total,180000.5\nAverage:,1500.1\n", options)
    check(result)
    assert "left out 2 rows of totals, from line 122 on" in result.stderr


def test_a_label_on_every_row_marks_no_totals(cli):
    result = tones(cli, table("mean,{t},{v:.2f}\n", "kind,t,v\n"))
    check(result)
    assert "left out" not in result.stderr


def test_missing_values_are_counted_and_keep_their_place(cli):
    lines = table("{v:.2f}\n", "", REGULAR).split()
    lines[40:42] = "NaN", "#N/A"
    result = tones(cli, "\n".join(lines), "--sample-rate 0.1")
    check(result)
    assert "left out 2 rows without a value" in result.stderr


@pytest.mark.parametrize(
    ("row", "header", "gaps", "options"),
    [
        ("{t},{v:.2f}\n", "t,v\n", ["0,", "10,NaN"], ""),
        ("{t} {v:.2f}\n", "t v\n", ["0", "10"], ""),
        ("{v:.2f}\n", "", ["NaN", "NA"], "--sample-rate 0.1"),
        ("{v:.2f}\n", "v\n", ['""', '""'], "--sample-rate 0.1"),
    ],
)
def test_missing_first_values_move_neither_the_phase_nor_the_excerpt(cli, row, header, gaps, options):
    content = header + "\n".join([*gaps, table(row, "", REGULAR[2:])])
    check(tones(cli, content, options))
    check(tones(cli, content, f"{options} --skip 10"), 57.3 + 0.3 * 360)


def test_an_excerpt_a_pipe_and_a_plot(cli):
    result = cli("analyze tones - --json --skip 10 --until +10:00 --plot a.png", input=SAME["regular"][0])
    check(result, 57.3 + 0.3 * 360)
    assert [json.loads(result.stdout)[key] for key in ("start", "stop")] == [10, 70]
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")


def test_a_mark_that_could_mean_thousands_needs_an_option(cli):
    content = table("{t:.0f};{v:,.0f}\n", "t;v\n", REGULAR)
    assert "line 2: '1,511' may be 1.511 or 1511: give --decimal" in tones(cli, content, status=1).stderr
    for mark, amplitude in ("point", 20), ("comma", 0.02):
        found = json.loads(tones(cli, content, f"--decimal {mark} --max-tones 1").stdout)["tones"]
        assert found[0]["amplitude"] == pytest.approx(amplitude, rel=0.01)


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        (SAME["one column"][0], "", "give --sample-rate"),
        (PLAIN, "--sample-rate 5", "leave out --sample-rate"),
        (SAME["second of two"][0], "", "2 columns of values (1 a, 2 b)"),
        (table("01/02/2024 {date:%H:%M},{v:.2f}\n"), "", "line 2: '01/02/2024 23:55' is no time"),
        ('t,note,v\n0,"a\nb",1\n1,c,2\n2,d,x\n', "", "line 5: 'x' is not a number"),
        (PLAIN + "1300,15\0\0.5\n", "", "line 122: '15\ufffd\ufffd.5' is not a number"),
        ("", "", "it is empty"),
        ("\ufeff\r\n", "", "it is empty"),
        (PLAIN + "1300,broken\n", "", "line 122: 'broken' is not a number"),
        (PLAIN + "1300,15,5\n", "", "line 122 has 3 cells"),
        (table("{v:.2f},{t}\n", ""), "", "the times go back on line"),
        (table("{date:%H:%M:%S},{v:.2f}\n"), "", "add dates"),
        ("1\n2\n\n3\n", "--sample-rate 1", "line 3 has no value"),
        ("0,1.5\n1,2.5\n", "", "has 2 values, and this needs 8"),
        (PLAIN.replace("\n0.0,", "\nn/a,"), "", "line 2: 'n/a' is no time"),
        (PLAIN.replace("\n0.0,", "\n#DIV/0!,"), "", "line 2: '#DIV/0!' is no time"),
        (table("{t},{v:.2f}\n", times=45000 + TIMES), "", "may be seconds or a spreadsheet's dates"),
        (table("{t},{v:.2f} mm\n"), "--channel 1", "one column of numbers"),
        ("Dear reader,\n", "", "no rows of numbers"),
    ],
)
def test_a_table_that_cannot_be_read_gets_its_cause(cli, content, options, cause):
    message = tones(cli, content, options, status=1).stderr
    assert message.startswith("spcodec: a.csv: ")
    assert cause in message
