"""What the scripts on Sionna's side share. Each is run as: SCRIPT JOB INPUT.npz OUTPUT.npz"""

import sys
import time

import numpy as np
import torch


def best_seconds(function, repeats):
    times = []
    for _ in range(repeats + 1):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return min(times)


def answer(*jobs):
    """Run the job that the command line names, on one thread."""
    _, name, question, result = sys.argv
    job = {job.__name__: job for job in jobs}[name]
    torch.set_num_threads(1)
    with torch.no_grad():
        np.savez(result, **job(**np.load(question)))
