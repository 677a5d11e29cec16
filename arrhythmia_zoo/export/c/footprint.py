"""The flash and RAM that the C front end takes on a Cortex-M4."""

import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

from arrhythmia_zoo.export.c.host import STRICT

COMPILER = "arm-none-eabi-gcc"
CORTEX_M4 = ("-mcpu=cortex-m4", "-mthumb", "-mfpu=fpv4-sp-d16", "-mfloat-abi=hard", "-Os")
# No start-up code and no system calls, so the link fails if anything wants a heap.
_BARE = ("--specs=nano.specs", "-nostartfiles", "-ffunction-sections", "-fdata-sections", "-Wl,--gc-sections")
_KEPT = ("az_stream_init", "az_stream_push", "az_stream_flush", "stream")


@dataclass(frozen=True)
class Footprint:
    """Without the models and their runtime. Flash includes what is used of libm and libc.

    ``stack_bytes`` is the sum of all the front end's own frames: nothing in it recurses.
    """

    flash_bytes: int
    ram_bytes: int
    stack_bytes: int


def cortex_m4_footprint(export: Path) -> Footprint:
    """Cross-compile every C file of an export, and link the front end with one ``az_stream``."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "state.c").write_text('#include "az_stream.h"\naz_stream stream;\n')
        sources = [Path("state.c"), *sorted(export.resolve().glob("*.c"))]
        keep = [f"-Wl,--entry={_KEPT[0]}", *(f"-Wl,--require-defined={name}" for name in _KEPT)]
        flags = [*STRICT, *CORTEX_M4, *_BARE, *keep, "-fstack-usage", f"-I{export.resolve()}"]
        subprocess.run([COMPILER, *flags, *sources, "-lm", "-o", "firmware"], cwd=folder, check=True)
        sizes = subprocess.check_output(["arm-none-eabi-size", "firmware"], cwd=folder, text=True)
        frames = [line.split("\t")[1] for path in Path(folder).glob("*.su") for line in path.read_text().splitlines()]
    text, data, bss = map(int, sizes.splitlines()[1].split()[:3])
    return Footprint(text + data, data + bss, sum(map(int, frames)))
