"""Writes the files of instruments, with the fields that their own programs write."""

import io
import json

import numpy as np

import sparsecodec


def walk(rows, channels, dtype="<i2", seed=0):
    """Channels that wander, each around a level of its own."""
    steps = np.random.default_rng(seed).integers(-9, 10, (rows, channels))
    return (steps.cumsum(axis=0) + 700 * np.arange(channels) % 9000).astype(dtype)


def npy(array, version=None):
    file = io.BytesIO()
    np.lib.format.write_array(file, array, version, allow_pickle=True)
    return file.getvalue()


def edf(signals, records, *, duration="1", stated=None, width=2, type=""):
    """`signals` are by label. Each is cut into `records` runs. Annotations get their time marks."""
    runs = [np.ascontiguousarray(signal, "<i4").reshape(records, -1) for signal in signals.values()]
    words = [run.view(np.uint8).reshape(records, -1, 4)[:, :, :width].reshape(records, -1) for run in runs]
    for label, data in zip(signals, words, strict=True):
        if label.endswith("Annotations"):
            for record in range(records):
                mark = b"+%g\x14\x14\0" % (record * float(duration))
                data[record, : len(mark)] = list(mark)
    most = 2 ** (8 * width - 1)
    count = len(signals)

    def text(size, *values):
        return b"".join(str(value).encode("latin-1").ljust(size) for value in values)

    head = b"\xffBIOSEMI" if width == 3 else text(8, 0)
    head += text(80, "X X X Patient", "Startdate X X X X") + text(
        8, "01.03.24", "22.00.00", 256 * (count + 1)
    )
    head += text(44, type) + text(8, records if stated is None else stated, duration) + text(4, count)
    head += text(16, *signals) + text(80, *[""] * count)
    for value in "uV", -3200, 3199, -most, most - 1:
        head += text(8, *[value] * count)
    head += text(80, *[""] * count) + text(8, *(run.shape[1] for run in runs)) + text(32, *[""] * count)
    return head + np.hstack(words).tobytes()


def sleep_study(records=20, run=100, **options):
    """An EDF+ of three channels, with a slower signal among them and annotations. Also their samples."""
    samples = walk(records * run, 3)
    signals = {
        "Fp1": samples[:, 0],
        "Resp": walk(records * 5, 1, seed=1)[:, 0],
        "Cz": samples[:, 1],
        "O2": samples[:, 2],
        "EDF Annotations": np.zeros(records * 16),
    }
    return edf(signals, records, **{"type": "EDF+C", **options}), samples


def probe_meta(saved=(0, 1, 2, 768), **changes):
    """Of a Neuropixels 1.0 probe. Its channels are numbered AP from 0, LF from 384, and then SY."""
    names = [f"AP{n}" for n in range(384)] + [f"LF{n}" for n in range(384)] + ["SY0"]
    counts = (sum(names[n].startswith(kind) for n in saved) for kind in ("AP", "LF", "SY"))
    return {
        "acqApLfSy": "384,384,1",
        "appVersion": "20230202",
        "fileCreateTime": "2024-03-01T22:00:00",
        "firstSample": 0,
        "imAiRangeMax": 0.6,
        "imDatPrb_type": 0,
        "imDatPrb_pn": "PRB_1_4_0480_1",
        "imMaxInt": 512,
        "imSampRate": 30000.25,
        "nSavedChans": len(saved),
        "snsApLfSy": ",".join(map(str, counts)),
        "snsSaveChanSubset": ",".join(map(str, saved)),
        "typeThis": "imec",
        "~imroTbl": "(0,384)" + "".join(f"({n} 0 0 {1000 if n % 2 else 500} 250 1)" for n in range(384)),
        "~snsChanMap": "(384,384,1)" + "".join(f"({names[n]};{n}:{n})" for n in saved),
        **changes,
    }


def write_spikeglx(folder, samples, meta=None, name="run_g0_t0.imec0.ap.bin"):
    """A value of None leaves its key out."""
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / name
    path.write_bytes(samples.tobytes())
    meta = {"fileName": f"D:/data/{name}", "fileSizeBytes": samples.nbytes, **(meta or probe_meta())}
    lines = "".join(f"{key}={value}\r\n" for key, value in meta.items() if value is not None)
    path.with_suffix(".meta").write_bytes(lines.encode())
    return path


def write_open_ephys(folder, streams, **changes):
    """`streams` are (samples, rate) by their folder's name. Returns their paths."""
    listed, paths = [], []
    for name, (samples, rate) in streams.items():
        paths.append(folder / "continuous" / name / "continuous.dat")
        paths[-1].parent.mkdir(parents=True, exist_ok=True)
        paths[-1].write_bytes(samples.tobytes())
        np.save(paths[-1].with_name("sample_numbers.npy"), np.arange(len(samples)))
        channels = [
            {"channel_name": f"CH{n + 1}", "bit_volts": 0.195, "units": ""}
            for n in range(samples.shape[1] - 1)
        ]
        channels.append({"channel_name": "ADC1", "bit_volts": 0.00015, "units": "V"})
        stream = {"folder_name": f"{name}/", "sample_rate": rate, "num_channels": len(channels)}
        listed.append({**stream, "channels": channels, **changes})
    structure = {"GUI version": "0.6.7", "continuous": listed, "events": [], "spikes": []}
    (folder / "structure.oebin").write_text(json.dumps(structure, indent=2))
    return paths


def write_brainvision(folder, samples, name="night.eeg", *, encoding="utf-8", names=None, **changes):
    """A value of None leaves its key out."""
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / name
    common = {
        "Codepage": "UTF-8" if encoding.startswith("utf-8") else "ANSI",
        "DataFile": name,
        "MarkerFile": f"{path.stem}.vmrk",
        "DataFormat": "BINARY",
        "DataOrientation": "MULTIPLEXED",
        "NumberOfChannels": samples.shape[1],
        "SamplingInterval": 1953.125,
        **changes,
    }
    format = {"i2": "INT_16", "u2": "UINT_16", "i4": "INT_32", "f4": "IEEE_FLOAT_32"}[samples.dtype.str[1:]]
    names = names or [f"E{n + 1}" for n in range(samples.shape[1])]
    lines = [
        "Brain Vision Data Exchange Header File Version 1.0",
        "[Common Infos]",
        "; Data orientation: MULTIPLEXED=ch1,pt1, ch2,pt1 ...",
        *(f"{key}={value}" for key, value in common.items() if value is not None),
        "[Binary Infos]",
        f"BinaryFormat={format}",
        *(["UseBigEndianOrder=YES"] if samples.dtype.byteorder == ">" else []),
        "[Channel Infos]",
        *(f"Ch{n + 1}={name},,0.1,µV" for n, name in enumerate(names)),
        "[Coordinates]",
        *(f"Ch{n + 1}=1,90,0" for n in range(len(names))),
        "[Comment]",
        "A m p l i f i e r  S e t u p",
    ]
    path.with_suffix(".vhdr").write_bytes("\r\n".join(lines).encode(encoding))
    path.with_suffix(".vmrk").write_text(
        "Brain Vision Data Exchange Marker File, Version 1.0\n[Marker Infos]\n"
    )
    path.write_bytes((samples.T if common["DataOrientation"] == "VECTORIZED" else samples).tobytes())
    return path


def round_trip(path, **options):
    """Encodes beside `path`, and asserts that its bytes come back. Returns the .spc and the warning."""
    target = path.with_name(f"{path.name}.spc")
    report = sparsecodec.encode_file(path, target, "light", verify=True, overwrite=True, **options)
    back = io.BytesIO()
    sparsecodec.decode_file(target, back)
    assert back.getvalue() == path.read_bytes()
    return target, report.notice


def written(path, data):
    path.write_bytes(data)
    return path


def assert_holds(spc, samples):
    """`read` gives these samples, and it takes at most 3 % more than they do, plus a packed header."""
    found, rate = sparsecodec.read(spc, always_2d=True)
    assert found.dtype.kind == samples.dtype.kind
    np.testing.assert_array_equal(found, samples)
    assert spc.stat().st_size <= 1.03 * len(sparsecodec.compress(found, rate, "light")) + 600
