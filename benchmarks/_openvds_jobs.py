"""Times OpenVDS reading slices. It runs in OpenVDS's own environment.

Each line of input, `AXIS POSITION`, is answered with the seconds taken and the slice's sum.
"""

import sys
import time

import openvds


def read(path: str, axis: int, position: int) -> tuple[float, float]:
    """The file is opened afresh, outside the timing, so that no brick comes from its cache."""
    with openvds.open(path, "") as volume:
        layout, access = openvds.getLayout(volume), openvds.getAccessManager(volume)
        low, high = [0, 0, 0], [layout.getDimensionNumSamples(each) for each in range(3)]
        # OpenVDS counts its axes from the fastest.
        low[2 - axis], high[2 - axis] = position, position + 1
        start = time.perf_counter()
        values = access.requestVolumeSubset(low, high).data
        return time.perf_counter() - start, float(abs(values).sum(dtype=float))


if __name__ == "__main__":
    for line in sys.stdin:
        print(*read(sys.argv[1], *map(int, line.split())), flush=True)
