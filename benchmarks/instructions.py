"""The instructions that the flight kernel really executes, by kind.

It steps a child process through a short `paper` batch one instruction at a time, which needs no
hardware counters. Needs Linux on x86-64 with AVX2 or AVX-512, and objdump.
"""

import ctypes
import os
import re
import signal
import subprocess
import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from unittest import mock

from measure import batch_of, hardware, kernel_ms_per_case

from models.compiler import LANES
from models.flight import kernel as flying
from models.mechanics.constants import DAY_S
from models.mission.sequence import fly

INTERVALS, PERIOD_S = 10, 60
KINDS = {
    "divide or root": r"v(div|sqrt)pd .*[yz]mm",
    "multiply, fused or not": r"v(mul|fn?m(add|sub)\d+)pd .*[yz]mm",
    "add": r"v(add|sub)pd .*[yz]mm",
    "vector spill or reload": r"vmov\w+ (?=.*\(%r[sb]p\)).*[yz]mm",
    "other vector load, store or copy": r"v(mov|broadcast)\w+ .*[yz]mm",
    "compare, choose or sign": r"v\w+ .*[yz]mm|k\w+ ",
    "scalar arithmetic": r"v\w+sd ",
    "integer or branch": r"",
}
TRACE_ME, PEEK_USER, SINGLE_STEP, INSTRUCTION_POINTER = 0, 3, 9, 128

ptrace = ctypes.CDLL(None).ptrace
ptrace.argtypes, ptrace.restype = [ctypes.c_long] * 4, ctypes.c_long


def fly_between_stops(intervals: int) -> None:
    def stopping(*arguments: object) -> None:
        os.kill(os.getpid(), signal.SIGSTOP)
        kernel(*arguments)
        os.kill(os.getpid(), signal.SIGSTOP)

    kernel = flying.fly_all
    # Aligned, since the wheels are at their limits in a first slew and seldom after.
    changes = {"max_days": intervals * PERIOD_S / DAY_S, "attitude.initial": "aligned"}
    batch = batch_of("paper", changes, LANES)
    if ptrace(TRACE_ME, 0, 0, 0) == 0:
        with mock.patch.object(flying, "fly_all", stopping):
            fly(batch)


def trace(intervals: int) -> Counter[int]:
    """How often each address is executed. A forked child's addresses are also ours."""
    if (child := os.fork()) == 0:
        try:
            fly_between_stops(intervals)
        finally:
            os._exit(1)
    if not os.WIFSTOPPED(os.waitpid(child, 0)[1]):
        raise SystemExit("This system does not let a process trace its child.")
    counts: Counter[int] = Counter()
    try:
        while True:
            ptrace(SINGLE_STEP, child, 0, 0)
            if os.WSTOPSIG(os.waitpid(child, 0)[1]) != signal.SIGTRAP:
                return counts
            counts[ptrace(PEEK_USER, child, INSTRUCTION_POINTER, 0)] += 1
    finally:
        os.kill(child, signal.SIGKILL)
        os.waitpid(child, 0)


def disassemble(addresses: list[int]) -> Iterator[str]:
    """Each instruction gets a slot of its own, padded so that the next is decoded afresh."""
    slots = [ctypes.string_at(address, 15).ljust(32, b"\x90") for address in addresses]
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "code").write_bytes(b"".join(slots))
        words = ["objdump", "-D", "-b", "binary", "-m", "i386:x86-64", "--no-show-raw-insn", path]
        listing = subprocess.check_output(words, text=True)
    for offset, text in re.findall(r"^ *([0-9a-f]+):\t(.*)$", listing, re.M):
        if int(offset, 16) % 32 == 0:
            yield text


def main() -> None:
    cases = 12 * LANES
    ms = kernel_ms_per_case("paper", {}, cases)
    days = fly(batch_of("paper", {}, cases)).results["time_of_flight_days"].mean()
    # The difference of two flights leaves out what is done only once.
    counts = trace(2 * INTERVALS) - trace(INTERVALS)
    kinds: Counter[str] = Counter()
    for text, count in zip(disassemble(list(counts)), counts.values(), strict=True):
        kinds[next(kind for kind, pattern in KINDS.items() if re.match(pattern, text))] += count

    print(f"{hardware()}\n\n| Kind | Per guidance interval of {LANES} cases | Share |")
    for kind in KINDS:
        print(f"| {kind} | {kinds[kind] / INTERVALS:.0f} | {kinds[kind] / kinds.total():.0%} |")
    interval_ns = 1e6 * ms * LANES * PERIOD_S / (days * DAY_S)
    print(f"\nAn interval takes {interval_ns:.0f} ns.")


if __name__ == "__main__":
    main()
