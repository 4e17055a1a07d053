"""Files as bytes, each written by its format's own library."""

import io
import tempfile
from pathlib import Path

import h5py
import numpy as np
from nptdms import ChannelObject, GroupObject, RootObject, TdmsWriter
from openpyxl import Workbook
from scipy.io import savemat, wavfile


def tdms(*segments, root=None, groups=()):
    stream = io.BytesIO()
    with TdmsWriter(stream) as writer:
        headers = [GroupObject(*group) for group in dict(groups).items()]
        writer.write_segment([RootObject(root), *headers])
        for channels in segments:
            writer.write_segment([ChannelObject(*channel) for channel in channels])
    return stream.getvalue()


def workbook(**sheets):
    book, stream = Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(stream)
    return stream.getvalue()


def mat(variables, **options):
    stream = io.BytesIO()
    savemat(stream, variables, **options)
    return stream.getvalue()


def hdf5(datasets, attributes=(), **options):
    stream = io.BytesIO()
    with h5py.File(stream, "w", **options) as file:
        for name, values in datasets.items():
            file[name] = values
        for name, values in dict(attributes).items():
            file[name].attrs.update(values)
    return stream.getvalue()


def npy(array):
    stream = io.BytesIO()
    np.save(stream, array)
    return stream.getvalue()


def npz(**arrays):
    stream = io.BytesIO()
    np.savez_compressed(stream, **arrays)
    return stream.getvalue()


def wav(rate_hz, samples, comment=""):
    stream = io.BytesIO()
    wavfile.write(stream, rate_hz, samples)
    content = stream.getvalue()[8:]
    if comment:
        text = comment.encode().ljust(100, b"\0")
        content += chunk(b"LIST", b"INFO" + chunk(b"ICMT", text))
    return chunk(b"RIFF", content)


def chunk(name, body):
    return name + len(body).to_bytes(4, "little") + body


def mdf(*groups, version="4.10", compression=0):
    """Each group is a list of the arguments of asammdf's signals."""
    from asammdf import MDF, Signal

    with MDF(version=version) as file, tempfile.TemporaryDirectory() as folder:
        for signals in groups:
            file.append([Signal(**signal) for signal in signals])
        return Path(file.save(Path(folder, "shot.mf4"), compression=compression)).read_bytes()
