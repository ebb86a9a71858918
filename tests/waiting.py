import time


def wait_for(condition, seconds=120):
    """Poll until `condition()` holds. The deadline only stops a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)
