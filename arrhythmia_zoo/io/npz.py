"""NumPy's .npz files."""

import math

import numpy as np

from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.io import limits
from arrhythmia_zoo.io.archive import check_all_unpacked, open_zip
from arrhythmia_zoo.io.array import PICKLED
from arrhythmia_zoo.io.source import InputFile, Parts, blaming, damaged
from arrhythmia_zoo.io.variables import variable_parts


def npz_parts(source: InputFile) -> Parts:
    archive = open_zip(source)
    check_all_unpacked(source, archive)
    entries = [entry for entry in archive.infolist() if entry.filename.endswith(".npy")]
    limits.check_whole(str(source), sum(entry.file_size for entry in entries))
    variables: dict[str, np.ndarray] = {}
    for entry in entries:
        with blaming(source, "as a NumPy archive"), archive.open(entry) as file:
            is_first_version = np.lib.format.read_magic(file) == (1, 0)
            header = np.lib.format.read_array_header_1_0 if is_first_version else np.lib.format.read_array_header_2_0
            shape, _, dtype = header(file)
            if dtype.hasobject:
                raise InputError(f"{source} {PICKLED}. Save the samples, as numbers, with numpy.savez.")
            if math.prod(shape) * dtype.itemsize > entry.file_size:
                raise damaged(source, "an array is shorter than its header says")
            file.seek(0)
            array = np.lib.format.read_array(file, allow_pickle=False)
        name = entry.filename.removesuffix(".npy")
        variables |= {f"{name}.{field}": array[field] for field in dtype.names} if dtype.names else {name: array}
    return variable_parts(source, variables)
