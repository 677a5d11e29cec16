"""The C front end on a Cortex-M4: its flash and RAM from the cross-compiler, and a run on QEMU's emulation of one."""

import ctypes
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from arrhythmia_zoo.episodes import KINDS
from tools.c_harness import STRICT, CStream, Heard, open_networks

COMPILER, EMULATOR = "arm-none-eabi-gcc", "qemu-system-arm"
CORTEX_M4 = ("-mcpu=cortex-m4", "-mthumb", "-mfpu=fpv4-sp-d16", "-mfloat-abi=hard", "-Os")
# No start-up code and no system calls, so the link fails if anything wants a heap.
_BARE = ("--specs=nano.specs", "-nostartfiles", "-ffunction-sections", "-fdata-sections", "-Wl,--gc-sections")
_KEPT = (
    "az_stream_init",
    "az_stream_find_episodes",
    "az_stream_ask_for",
    "az_stream_push",
    "az_stream_flush",
    "stream",
)
# With -icount the board's clock advances by a fixed step at each instruction, so its timer counts instructions.
_BOARD = "-machine mps2-an386 -display none -monitor none -serial none -nic none -semihosting -icount shift=6"
_CALIBRATION_INSTRUCTIONS = 2_000_000


@dataclass(frozen=True)
class Footprint:
    """Without the models and their runtime. Flash includes what is used of libm and libc."""

    flash_bytes: int
    ram_bytes: int


@dataclass(frozen=True)
class Cost:
    """Of the front end alone, given one sample at a time."""

    instructions_per_s: int
    worst_push_instructions: int
    stack_bytes: int


@dataclass(frozen=True)
class Replay:
    """``input_errors`` has, for each network, the device's int8 inputs minus the host's."""

    host: Heard
    device: Heard
    input_errors: dict[str, np.ndarray]
    cost: Cost


def footprint(export: Path) -> Footprint:
    """Link the front end with one ``az_stream``."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "state.c").write_text('#include "az_stream.h"\naz_stream stream;\n')
        _build(export, Path(folder), Path("state.c"), _KEPT)
        sizes = subprocess.check_output(["arm-none-eabi-size", "firmware"], cwd=folder, text=True)
    text, data, bss = map(int, sizes.splitlines()[1].split()[:3])
    return Footprint(text + data, data + bss)


def replay(export: Path, library: Path, samples: np.ndarray, fs_hz: float) -> Replay:
    """Run an int8 export on the host, and then on the emulator with the outputs that its networks gave on the host."""
    loaded = ctypes.CDLL(str(library.resolve()))
    networks = open_networks(loaded)
    histories: dict[str, list[list[np.ndarray]]] = {task: [] for task in networks}
    for task, network in networks.items():
        network.history = histories[task]
    stream = CStream(loaded, fs_hz, **networks)
    stream.push(samples)
    host = stream.flush()

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        samples.astype("<f4").tofile(folder / "samples")
        for task, runs in histories.items():
            (folder / f"{task}.outputs").write_bytes(b"".join(run[-1].tobytes() for run in runs))
        options = [f"-DFS_HZ={float(fs_hz)}", *["-DHAS_RHYTHM"] * ("rhythm" in networks)]
        options.append("-Wl,--section-start=.vectors=0")
        _build(export, folder, Path(__file__).with_name("cortex_m4_replay.c"), ("reset", "vectors"), *options)
        subprocess.run([EMULATOR, *_BOARD.split(), "-kernel", "firmware"], cwd=folder, check=True, timeout=300)
        errors = {
            task: np.fromfile(folder / f"{task}.inputs", np.int8).astype(np.int16)
            - np.frombuffer(b"".join(values.tobytes() for run in runs for values in run[:-1]), np.int8)
            for task, runs in histories.items()
        }
        calibration, total, worst, stack_bytes = np.fromfile(folder / "figures", "<u8").tolist()
        per_tick = _CALIBRATION_INSTRUCTIONS / calibration
        cost = Cost(round(total * per_tick * fs_hz / len(samples)), round(worst * per_tick), stack_bytes)
        return Replay(host, _heard(folder), errors, cost)


def _build(export: Path, folder: Path, main: Path, kept: tuple[str, ...], *options: str) -> None:
    """Cross-compile every C file of an export. Only what ``kept`` needs is linked, and its first is the entry."""
    keep = [f"-Wl,--entry={kept[0]}", *(f"-Wl,--require-defined={name}" for name in kept)]
    flags = [*STRICT, "-Wdouble-promotion", *CORTEX_M4, *_BARE, *keep, *options, f"-I{export.resolve()}"]
    sources = [main, *sorted(export.resolve().glob("*.c"))]
    subprocess.run([COMPILER, *flags, *sources, "-lm", "-o", "firmware"], cwd=folder, check=True)


def _heard(folder: Path) -> Heard:
    """The program writes only the first letter of a label, and the first two of a kind."""
    sample, letter, confidence, rr_s = np.fromfile(folder / "beats", "<f8").reshape(-1, 4).T
    heard = Heard(sample.astype(int).tolist(), [chr(int(each)) for each in letter], confidence.tolist(), rr_s.tolist())
    heard.gaps = [(start, end) for start, end in np.fromfile(folder / "gaps", "<i8").reshape(-1, 2).tolist()]
    heard.unreadable_seconds = np.fromfile(folder / "unreadable", "<i8").tolist()
    kinds = {name[:2].encode(): name for name in KINDS}
    for ongoing, kind, start_s, end_s, sure in np.fromfile(folder / "episodes", "<f8").reshape(-1, 5).tolist():
        (heard.confirmed if ongoing else heard.episodes).append((kinds[int(kind).to_bytes(2)], start_s, end_s, sure))
    return heard
