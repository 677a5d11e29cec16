import numpy as np
import pytest
import wfdb


@pytest.fixture(scope="session")
def own_records(database, tmp_path_factory):
    """A user's folder: ninety seconds each of four DS1 patients."""
    folder = tmp_path_factory.mktemp("ward")
    for name in ("106", "119", "208", "223"):
        source = str(database("mitdb") / name)
        signal, marks = wfdb.rdsamp(source, sampto=32400)[0], wfdb.rdann(source, "atr", sampto=32399)
        wfdb.wrsamp(f"p{name}", 360, ["mV"] * 2, ["II", "V1"], p_signal=signal, fmt=["16"] * 2, write_dir=str(folder))
        wfdb.wrann(f"p{name}", "atr", np.array(marks.sample), marks.symbol, write_dir=str(folder))
    return folder
