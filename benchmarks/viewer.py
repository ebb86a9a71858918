"""The viewer in Chromium: steps through a store of over 4 GB, and the first look at 10 TB.

`python -m benchmarks.viewer STORE` steps through a store of your own instead.
"""

import contextlib
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import psutil
import xarray as xr

import stratawave as sw
from benchmarks import _scratch
from tests.view.browsing import Screen, chromium

_SIDE, _STEPS_EACH_WAY = 1150, 70
_HUGE = "sw.synthetic.cube(inlines=50_000, crosslines=50_000, samples=1001)"
#: Gives the ms from the next key press until the frame after its picture was drawn.
_STOPWATCH = """() => {
  const panel = [...document.querySelectorAll(".panel")].at(-1);
  const place = () => panel.querySelector(".caption p").textContent;
  const before = place();
  window.lap = new Promise((resolve) => {
    addEventListener("keydown", ({ timeStamp }) => {
      const watch = new MutationObserver(() => {
        if (place() === before || panel.dataset.state !== "ready") return;
        watch.disconnect();
        requestAnimationFrame(() => setTimeout(() => resolve(performance.now() - timeStamp)));
      });
      watch.observe(panel, { attributes: true });
    }, { once: true, capture: true });
  });
}"""


@contextlib.contextmanager
def _server(*command: object) -> Iterator[tuple[str, psutil.Process]]:
    with subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout
            yield process.stdout.readline().split()[-1], psutil.Process(process.pid)
        finally:
            process.terminate()


def _step_ms(screen: Screen) -> float:
    screen.page.evaluate(_STOPWATCH)
    screen.page.keyboard.press("ArrowRight")
    return screen.page.evaluate("window.lap")


def _read_ms(array: xr.DataArray, dim: str, index: int) -> float:
    start = time.perf_counter()
    array.isel({dim: index}).to_numpy()
    return 1000 * (time.perf_counter() - start)


def _steps(browser: Any, store: Path) -> None:
    array = sw.open(store)["amplitude"]
    with _server(*_scratch.STRATAWAVE, "view", store, "--no-browser") as (url, server):
        screen, peak = Screen(browser, url).settle(), 0
        for key, dim in enumerate(map(str, array.dims), 1):
            screen.page.keyboard.press(str(key))
            screen.settle()
            steps, reads = [], []
            for count in range(1, _STEPS_EACH_WAY + 1):
                # The step goes first, so that it is the one to wait for the disk.
                steps.append(_step_ms(screen))
                reads.append(_read_ms(array, dim, array.sizes[dim] // 2 + count))
                peak = max(peak, server.memory_info().rss)
            step, read = statistics.median(steps), statistics.median(reads)
            print(
                f"| Viewer, next {dim} slice of a {_scratch.size_gb(store):.1f} GB store | "
                f"{step:.0f} ms from key to picture; the bare read takes {read:.0f} ms |",
                flush=True,
            )
        print(f"| Viewer, memory over {3 * _STEPS_EACH_WAY} steps | {peak / 1e9:.2f} GB |")
        _coherence_steps(screen, array)


def _coherence_steps(screen: Screen, array: xr.DataArray) -> None:
    screen.choose("preview", "Coherence")
    for key, dim in enumerate(map(str, array.dims), 1):
        start = time.perf_counter()
        screen.page.locator("#directions button").nth(key - 1).click()
        screen.settle(2)
        first = time.perf_counter() - start
        steps = [_step_ms(screen) for _ in range(12)]
        print(
            f"| Viewer, next {dim} slice with the coherence preview | "
            f"{statistics.median(steps):.0f} ms, and {max(steps):.0f} ms at most; the first takes "
            f"{first:.1f} s |",
            flush=True,
        )


def _first_look(browser: Any) -> None:
    start = time.perf_counter()
    code = f"import stratawave as sw; sw.view({_HUGE}, browser=False).wait()"
    with _server(sys.executable, "-c", code) as (url, _):
        serving = time.perf_counter()
        Screen(browser, url).page.locator(".panel[data-state=ready]").wait_for()
        end = time.perf_counter()
    print(
        f"| Viewer, first section of a lazy 10 TB volume | {end - serving:.1f} s from opening the "
        f"page, {end - start:.1f} s from starting Python |"
    )


def main() -> None:
    with _scratch.folder(0 if sys.argv[1:] else 6) as folder, chromium() as browser:
        store = Path(sys.argv[1]) if sys.argv[1:] else folder / "cube.zarr"
        if not sys.argv[1:]:
            cube = sw.synthetic.cube(inlines=_SIDE, crosslines=_SIDE, samples=_scratch.SAMPLES)
            sw.save(cube, store, progress=False)
        _steps(browser, store)
        _first_look(browser)


if __name__ == "__main__":
    main()
