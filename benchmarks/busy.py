"""The PyTorch decoders on a machine that has another process busy on each core."""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack

from joblib import cpu_count
from support import row, time_decoder

# Half of each core makes twice the time fair, and runs differ by a quarter.
TARGET = 2.5
# It ends by itself if the benchmark is killed.
SPIN = "import os; parent = os.getppid()\nwhile os.getppid() == parent: pass"


def measure() -> Iterator[dict]:
    """Time fit and predict at full size, against the same on the idle machine."""
    for name in ("convnet", "ensemble"):
        idle = time_decoder(name)["seconds"]
        with ExitStack() as stack:
            for _ in range(cpu_count()):
                rival = stack.enter_context(
                    subprocess.Popen([sys.executable, "-c", SPIN])
                )
                stack.callback(rival.kill)
            busy = time_decoder.__wrapped__(name)["seconds"]
        yield row(f"{name}, every core busy", busy, idle, "s", TARGET)
