"""Small SEG-Y and SU files, built byte by byte without the package's own code."""

import math
import struct

import numpy as np
import segyio

PACKING = {2: "i", 3: "h", 5: "f", 6: "d", 8: "b", 9: "q", 10: "I", 11: "H", 12: "Q", 16: "B"}
FORMATS = sorted([1, 7, 15, *PACKING])
SHORT_WORDS = {29, 69, 71, 89, 99, 101, 103, 109, 111, 115, 117, 169, 215}


def ibm_word(value):
    """The normalised IBM float nearest below `value`, by the definition of the format."""
    if value == 0:
        return 0
    exponent = math.floor(math.log2(abs(value)) / 4) + 1
    return (value < 0) << 31 | (exponent + 64) << 24 | int(abs(value) / 16.0**exponent * 2**24)


def pack_samples(trace, code, order):
    if code == 1:
        return struct.pack(f"{order}{len(trace)}I", *(ibm_word(float(value)) for value in trace))
    if code in (7, 15):
        end = "big" if order == ">" else "little"
        return b"".join(int(value).to_bytes(3, end, signed=code == 7) for value in trace)
    kind = float if code in (5, 6) else int
    return struct.pack(f"{order}{len(trace)}{PACKING[code]}", *map(kind, trace))


def put(buffer, byte, letter, value, order):
    if letter == "h":
        letter, value = "H", int(value) % 2**16
    struct.pack_into(order + letter, buffer, byte - 1, value)


def write(
    path,
    traces,
    words=None,
    *,
    code=5,
    order=">",
    interval=4000,
    binary=None,
    text=None,
    extended=b"",
    extra_headers=0,
    trailer=b"",
    su=False,
):
    """`words` maps a trace header byte to a value or to one per trace; `binary`, a file header
    byte to (struct letter, value). Either overrides the right values that are written first."""
    content = bytearray()
    if not su:
        content += text if text is not None else "C 1 TEST".ljust(3200).encode("cp037")
        content += bytes(400)
        standard = {3217: ("h", interval), 3221: ("h", len(traces[0])), 3225: ("h", code)}
        for byte, (letter, value) in (standard | (binary or {})).items():
            put(content, byte, letter, value, order)
        content += extended
    for number, trace in enumerate(traces):
        header = bytearray(240 * (1 + extra_headers))
        for byte, values in ({29: 1, 115: len(trace), 117: interval} | (words or {})).items():
            value = int(values[number] if np.ndim(values) else values)
            put(header, byte, "h" if byte in SHORT_WORDS else "i", value, order)
        content += header + pack_samples(trace, code, order)
    path.write_bytes(content + trailer)
    return path


def ramps(count, samples=6):
    """Traces that all differ and that every sample format holds exactly."""
    return (
        np.arange(count)[:, None] * 7 + np.arange(samples) * (1 + np.arange(count)[:, None] // 100)
    ) % 101 + 1.0


def grid(inlines, crosslines):
    """Inline and crossline of each trace of a full volume, sorted by inline."""
    return [keys.ravel() for keys in np.meshgrid(inlines, crosslines, indexing="ij")]


def volume(path, inlines=(1, 2, 3), crosslines=(10, 11, 12, 13), samples=6, words=None, **options):
    """A full volume at the standard bytes, and its samples."""
    inline, crossline = grid(inlines, crosslines)
    traces = ramps(len(inline), samples)
    write(path, traces, {189: inline, 193: crossline} | (words or {}), **options)
    return path, traces.reshape(len(inlines), len(crosslines), samples)


def numbered(path, inline, crossline, samples=6, pair=(189, 193), words=None):
    """Many traces quickly, as IEEE floats. Each one's samples are its place in the file."""
    write(path, np.zeros((1, samples)))
    content = np.fromfile(path, np.uint8)
    traces = np.tile(content[3600:], (len(inline), 1))
    for byte, values in ({pair[0]: inline, pair[1]: crossline} | (words or {})).items():
        word = np.broadcast_to(values, len(inline)).astype(">i2" if byte in SHORT_WORDS else ">i4")
        traces[:, byte - 1 : byte - 1 + word.itemsize] = word[:, None].view(np.uint8)
    traces[:, 240:].view(">f4")[:] = np.arange(len(inline))[:, None]
    path.write_bytes(content[:3600].tobytes() + traces.tobytes())
    return path


def shots(path, records=(1, 2, 3), channels=4, words=None, **options):
    """End-on shots with positions, CDP numbers and elevations, in the order of recording."""
    shot, channel = grid(records, range(1, channels + 1))
    source = 1000 + 100 * shot
    usual = {9: shot, 13: channel, 21: 2 * shot + channel, 37: 50 * channel, 41: 300 + channel}
    usual |= {73: source, 77: 5000, 81: source + 50 * channel, 85: 5000}
    return write(
        path, ramps(channels)[channel - 1] + 200 * shot[:, None], usual | (words or {}), **options
    )


def as_floats(values, kind="ieee"):
    """The four-byte integers that have the bits of these floats."""
    if kind == "ieee":
        return np.asarray(values, "f4").view("i4")
    return np.array([ibm_word(float(value)) for value in values], "u4").view("i4")


def column(path, byte, **options):
    """One word of every trace header, as segyio reads it."""
    with segyio.open(path, ignore_geometry=True, **options) as opened:
        return opened.attributes(byte)[:]
