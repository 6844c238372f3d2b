"""Flash, RAM and instructions of the embedded controllers on a Cortex-M4F.

    python benchmarks/cortex_m4/measure.py

It needs Debian's gcc-arm-none-eabi, libnewlib-arm-none-eabi and qemu-system-arm.
"""

import subprocess
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import lhp_fmu
from lhp_fmu.io.scratch import scratch_folder

HERE = Path(__file__).parent
COMPILER = [
    "arm-none-eabi-gcc",
    "-std=c99",
    "-Wall",
    "-Wextra",
    "-pedantic",
    "-Werror",
    "-Os",
    "-mcpu=cortex-m4",
    "-mthumb",
    "-mfloat-abi=hard",
    "-mfpu=fpv4-sp-d16",
    "-ffunction-sections",
    "-Wl,--gc-sections",
    "-nostartfiles",
    "--specs=nano.specs",
    "-I.",
]
# With -icount, the board's clock advances by a fixed time for each instruction.
QEMU = [
    "qemu-system-arm",
    "-M",
    "mps2-an386",
    "-display",
    "none",
    "-monitor",
    "none",
    "-serial",
    "none",
    "-semihosting",
    "-icount",
    "shift=7",
]
STEPS = 1200  # of `ramps`, up to the end of its first ramp and beyond
CALIBRATION = 1000  # instructions, in main.c


@dataclass(frozen=True)
class Measurement:
    flash: int  # bytes, with what the law needs of the C library
    library_data: int
    state: int
    stack: int
    instructions: np.ndarray  # of each step
    largest_difference: float  # W, from the FMU


def measure(folder: Path, single: bool, **options: object) -> Measurement:
    def call(*words: object) -> str:
        done = subprocess.run(list(map(str, words)), cwd=folder, capture_output=True, text=True, timeout=120)
        if done.returncode:
            raise RuntimeError(done.stderr)
        return done.stdout + done.stderr

    options |= {"scenario": "ramps", "step": 1.0, "hardware": "flight", "model": "detailed"}
    options["settings"] = {"Q_cc_start": 5.0} | ({"gain": 1.5} if options["controller"] == "pi" else {})
    columns = lhp_fmu.run(folder, native=True, check=False, **options).columns
    inputs = lhp_fmu.embed(folder, **options).inputs
    rows = np.column_stack([columns.get(f"{name}_seen", columns[name])[:STEPS] for name in inputs])
    lines = "".join(f"    {{{', '.join(map(repr, row))}}},\n" for row in rows.tolist())
    (folder / "readings.h").write_text(f"static const lhp_controller_inputs READINGS[] = {{\n{lines}}};\n")

    compiler = [*COMPILER, *["-DLHP_FLOAT"] * single, "-T", HERE / "board.ld", "lhp_controller.c"]
    call(*compiler, "-Wl,-e,lhp_controller_step,-u,lhp_controller_start", "-lm", "-o", "alone.elf")
    code, data, zeroed = map(int, call("arm-none-eabi-size", "alone.elf").splitlines()[1].split()[:3])
    call(*compiler, HERE / "main.c", "-Wl,-e,reset", "-lm", "-o", "board.elf")
    ticks, *steps, stack, state = (int(word, 16) for word in call(*QEMU, "-kernel", "board.elf").split())
    difference = np.abs(1e-6 * np.array(steps[1::2]) - columns["Q_cc_asked"][:STEPS]).max()
    return Measurement(code + data, data + zeroed, state, stack, np.array(steps[::2]) * CALIBRATION / ticks, difference)


if __name__ == "__main__":
    with scratch_folder() as scratch:
        for law in ("pi", "observer"):
            for single in (True, False):
                m = measure(scratch, single, controller=law)
                print(
                    f"{law}, {'float' if single else 'double'}: flash {m.flash} B; RAM {m.state} B of state, "
                    f"{m.stack} B of stack, {m.library_data} B of the C library; at most {m.instructions.max():.0f} "
                    f"instructions a step; at most {m.largest_difference:.1e} W from the FMU"
                )
