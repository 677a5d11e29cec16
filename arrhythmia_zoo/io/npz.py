"""NumPy's .npz files."""

import numpy as np

from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.io import limits
from arrhythmia_zoo.io.archive import check_all_unpacked, open_zip
from arrhythmia_zoo.io.array import PICKLED
from arrhythmia_zoo.io.source import InputFile, Parts, blaming
from arrhythmia_zoo.io.variables import variable_parts


def npz_parts(source: InputFile) -> Parts:
    archive = open_zip(source)
    check_all_unpacked(source, archive)
    limits.check_whole(str(source), sum(entry.file_size for entry in archive.infolist()))
    variables: dict[str, np.ndarray] = {}
    for name in (entry.removesuffix(".npy") for entry in archive.namelist() if entry.endswith(".npy")):
        with blaming(source, "as a NumPy archive"), archive.open(f"{name}.npy") as file:
            if b"'|O'" in file.read(512).partition(b"}")[0]:  # the type of objects, in the header
                raise InputError(f"{source} {PICKLED}. Save the samples, as numbers, with numpy.savez.")
            file.seek(0)
            array = np.lib.format.read_array(file, allow_pickle=False)
        fields = array.dtype.names
        variables |= {f"{name}.{field}": array[field] for field in fields} if fields else {name: array}
    return variable_parts(source, variables)
