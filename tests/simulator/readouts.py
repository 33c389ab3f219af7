"""Read values from bytes, as if a simulator had printed them."""

from contextlib import closing
from pathlib import Path
from tempfile import gettempdir

from asktell_mm.simulator.reading.numbers import UnreadableError
from asktell_mm.simulator.reading.readout import Readout
from asktell_mm.simulator.reading.sources import Plan, checked_sources, measurements_of
from asktell_mm.simulator.reading.streams import Decoder, Tail


def readout_of(chunks, outputs, params=None, folder=None):
    sources = checked_sources(outputs)
    plan = Plan(sources, None, params or {}, list(outputs), measurements_of(sources, Path()))
    readout, decoder, tail = (
        Readout(plan, params or {}, folder or Path(gettempdir())),
        Decoder(),
        Tail(),
    )
    for chunk in chunks:
        tail.feed(chunk)
        text = decoder.decode(chunk)
        for reader in readout.live:
            reader.feed(text)
    rest = decoder.decode(b"")
    for reader in readout.live:
        reader.feed(rest)
    with closing(readout):
        readout.finish(tail)
    return readout


def in_chunks(data, size):
    data = data.encode() if isinstance(data, str) else data
    return (data[start : start + size] for start in range(0, len(data), size))


def read_all(data, outputs, chunk=2**16, names=None, **options):
    readout = readout_of(in_chunks(data, chunk), outputs, **options)
    for flaw in readout.flaws.values():
        raise UnreadableError(flaw)
    return readout.values(names or list(outputs))


def read_one(data, chunk=2**16, **source):
    [value] = read_all(data, {"y": source}, chunk)
    return value
