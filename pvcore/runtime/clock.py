"""The clocks that time a run [s]."""

import sys
import time

# Windows counts CPU time in ticks of 15.6 ms, which is longer than most runs, so wall time serves.
_COARSE = sys.platform == "win32"

thread_clock = time.perf_counter if _COARSE else time.thread_time
# For Python code, whose libraries may start threads.
process_clock = time.perf_counter if _COARSE else time.process_time
