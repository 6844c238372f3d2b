"""Compiles what `embed` writes, and calls it."""

import ctypes
import re
import subprocess

import lhp_fmu

STRICT = ["-std=c99", "-O2", "-Wall", "-Wextra", "-pedantic", "-Wdouble-promotion", "-Werror"]
PROBE = """#include "lhp_controller.h"
unsigned long fault(const lhp_controller *law) { return law->fault; }
int saturated(const lhp_controller *law) { return law->saturated; }
void set_limit(lhp_controller *law, double power) { law->Q_cc_max = (lhp_real)power; }
"""
TAKE_OVER = "void take_over(lhp_controller *law, double power) { law->Q_cc_start = (lhp_real)power; }\n"


class Compiled:
    def __init__(self, folder, single=False, **options):
        self.result = lhp_fmu.embed(folder, **options)
        takes_over = "Q_cc_start;" in self.result.header.read_text()
        (folder / "probe.c").write_text(PROBE + TAKE_OVER * takes_over)
        library = folder / f"law{single}.so"
        words = ["gcc", *STRICT, *["-DLHP_FLOAT"] * single, "-shared", "-fPIC", self.result.source, folder / "probe.c"]
        subprocess.run([*words, "-lm", "-o", library], check=True)
        self.c, real = ctypes.CDLL(str(library)), ctypes.c_float if single else ctypes.c_double
        self.c.lhp_controller_step.restype = real
        self.law = ctypes.create_string_buffer(b"\xff" * 10000)  # start must not rely on zeros
        self._pack = lambda readings: (real * 40)(*(readings[name] for name in self.result.inputs))

    def start(self, readings):
        self.c.lhp_controller_start(self.law, self._pack(readings))
        return self

    def step(self, readings):
        return self.c.lhp_controller_step(self.law, self._pack(readings))

    @property
    def faults(self):
        bits = re.findall(r"#define LHP_(?:BAD_)?(\w+) (0x\d+)ul", self.result.header.read_text())
        return {name for name, bit in bits if self.c.fault(self.law) & int(bit, 16)}
