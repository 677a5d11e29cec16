import re
from datetime import datetime

import wfdb


def test_a_folder_gives_one_page_in_the_order_of_its_dates(ecg, run, tmp_path):
    (folder := tmp_path / "watch").mkdir()
    for name, month in (("a", 5), ("b", 1), ("c", 2)):
        signal = {"p_signal": ecg[:5400, None], "base_datetime": datetime(2025, month, 1, 8)}  # no ectopic beat
        wfdb.wrsamp(name, 360, ["mV"], ["I"], fmt=["16"], write_dir=str(folder), **signal)
    (folder / "<b>bad.csv").write_text("no signal")
    for _ in range(2):  # the second run resumes
        assert run("classify", folder, "--out", tmp_path / "out", "--report", tmp_path / "all.html").exit_code == 2
        html = (tmp_path / "all.html").read_text(encoding="utf-8")
        rows = re.findall(r'<th>([^<]+)</th>\s*<td class="text">([^<]+)', html)
        assert [name for _, name in rows] == ["&lt;b&gt;bad", "b", "c", "a"]  # what failed needs a look first
        assert rows[1][0] == "2025-01-01 08:00"
        assert re.findall(r'<circle cx="([\d.]+)', html)[:3] == ["0.00", f"{156 * 31 / 120:.2f}", "156.00"]
