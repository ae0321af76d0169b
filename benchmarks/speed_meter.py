"""The wall time and peak resident memory of one process.

A child's peak starts from that of its parent on Linux, so each command is started by a small
process of its own, which is this file.
"""

import json
import math
import os
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import asdict, dataclass


@dataclass(frozen=True)
class Run:
    """What a process cost and printed. `fault` says why its figures do not count."""

    seconds: float = math.nan
    peak_bytes: float = math.nan
    stdout: str = ""
    stderr: str = ""
    fault: str = ""
    processor_s: float = math.nan
    """User and system time. Windows does not tell it of a child."""

    @property
    def answer(self):
        """The JSON on the last line that it printed."""
        return json.loads(self.stdout.splitlines()[-1])


def measure(command, limit_s, **variables):
    """Run `command` with more environment `variables`, and end it after `limit_s`."""
    environment = os.environ | {"PYTHONUTF8": "1"} | variables
    # Installed peers come with bytecode; a checkout must be allowed to write its own.
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    meter = [sys.executable, __file__, str(limit_s), *map(str, command)]
    return Run(**json.loads(subprocess.check_output(meter, env=environment)))


def _watch(command, limit_s):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "errors": "replace"}
    start, peak_bytes, printed = time.perf_counter(), 0, None
    with subprocess.Popen(command, **pipes) as child:
        while printed is None:
            with suppress(subprocess.TimeoutExpired):
                printed = child.communicate(timeout=0.05)
            seconds = time.perf_counter() - start
            if printed is None and seconds > limit_s:
                child.kill()
                return Run(fault=f"stopped after {limit_s:g} s")
            if sys.platform == "win32":
                peak_bytes = max(peak_bytes, _windows_peak_bytes(child.pid))
    if child.returncode:
        last_words = "".join(printed[1].strip().splitlines()[-1:])
        return Run(fault=f"exit {child.returncode} after {seconds:.1f} s: {last_words}")
    if sys.platform == "win32":
        return Run(seconds, peak_bytes, *printed)
    times = os.times()
    processor_s = times.children_user + times.children_system
    return Run(seconds, _posix_peak_bytes(), *printed, processor_s=processor_s)


def _posix_peak_bytes():
    import resource

    unit_bytes = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * unit_bytes


def _windows_peak_bytes(process_id):
    """The largest peak so far in a family, since launchers there start Python as a child."""
    import psutil

    with suppress(psutil.Error):
        parent = psutil.Process(process_id)
        family = [parent, *parent.children(recursive=True)]
        return max(each.memory_info().peak_wset for each in family)
    return 0


if __name__ == "__main__":
    print(json.dumps(asdict(_watch(sys.argv[2:], float(sys.argv[1])))))
