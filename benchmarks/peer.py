"""Runs a peer solver's script in its own process, and measures its CPU time and peak memory.

Debian's python3-openems serves only the system Python; MWBENCH_PEER_PYTHON names another one.
A script answers by printing one line of JSON that starts with `RESULT `, among any other output.
The measurement uses wait4, so it needs Linux or macOS.
"""

import json
import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

SYSTEM_PYTHON = os.environ.get("MWBENCH_PEER_PYTHON", "/usr/bin/python3")

_MARK = "RESULT "
_THREAD_COUNTS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS")


@dataclass(frozen=True)
class Run:
    result: Any
    cpu_seconds: float  # user and system, start-up included
    peak_bytes: int
    output: str


def has_module(module: str = "openEMS", python: str = SYSTEM_PYTHON) -> bool:
    try:
        return subprocess.run([python, "-c", f"import {module}"], capture_output=True).returncode == 0
    except OSError:
        return False


def run_script(script: str | Path, *arguments: object, python: str = SYSTEM_PYTHON, threads: int = 1) -> Run:
    """Run a script of this folder. With `python=sys.executable` it measures mwbench alike."""
    command = [python, str(Path(__file__).parent / script), *map(str, arguments)]
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        env=os.environ | dict.fromkeys(_THREAD_COUNTS, str(threads)),
        encoding="utf-8",
        errors="replace",
    ) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    answers = [line.removeprefix(_MARK) for line in output.splitlines() if line.startswith(_MARK)]
    if process.returncode or not answers:
        raise RuntimeError(f"{script} gave no result (exit status {process.returncode}):\n{output[-2000:]}")
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Run(json.loads(answers[-1]), usage.ru_utime + usage.ru_stime, peak, output)


def answer(result: Any) -> None:
    """Called by the script: hand `result` back to `run_script`."""
    print(f"\n{_MARK}{json.dumps(result)}", flush=True)
