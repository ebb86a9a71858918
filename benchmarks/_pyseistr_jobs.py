"""Prints the seconds that pyseistr takes for the dip of a saved array, and to smooth along it."""

import sys
import time

import numpy as np
import pyseistr

if __name__ == "__main__":
    volume = np.load(sys.argv[1]).transpose(2, 0, 1).copy()
    start = time.perf_counter()
    pyseistr.somean3dc(volume, *pyseistr.dip3dc(volume, verb=0), 2, 2, 0.01, 2)
    print(time.perf_counter() - start)
