"""Horizons, lines, wells and volumes in Chromium, checked against the library."""

import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import stratawave as sw
from tests.view.browsing import Screen
from tests.view.test_page import canvas, check, value_at

YELLOW, GREEN, ORANGE = (1, 0.83, 0), (0.13, 0.88, 0.48), (1, 0.54, 0)


@pytest.fixture(scope="module")
def cube():
    """Three layers that dip, of which the upper two step down by 20 ms beyond crossline 30."""
    axes = {"inline": np.arange(1, 25), "crossline": np.arange(1, 41), "time": 4.0 * np.arange(120)}
    row, column, time = (xr.DataArray(own, {dim: own}) for dim, own in axes.items())
    layers = (
        120 + row + column / 2 + 20 * (column > 30),
        240 + 2 * row + 20 * (column > 30),
        380 + 0 * row,
    )
    pulses = (
        xr.apply_ufunc(sw.synthetic.ricker, time - own, kwargs={"frequency": 30}) for own in layers
    )
    amplitude = sum(pulses).transpose(*axes).astype("f4")
    amplitude += np.random.default_rng(0).normal(0, 0.02, amplitude.shape).astype("f4")
    cube = amplitude.to_dataset(name="amplitude")
    x, y = xr.broadcast(5e5 + 25 * column, 6e6 + 25 * row)
    return cube.assign_coords(cdp_x=x.T.variable, cdp_y=y.T.variable)


@pytest.fixture
def folder(cube, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sw.save(cube, "cube.sgy")
    sw.save(sw.ops.track_horizon(cube, seeds=[(12, 10, 137)]), "top.txt")
    return tmp_path


def seed(screen, crossline, time):
    readout = screen.click_at(0, Crossline=crossline, Time=time)
    return [readout[title] for title in ("Inline", "Crossline", "Time")]


def check_map(screen, title, array):
    for crossline, inline in ((8, 6), (22, 17)):
        readout = screen.point_at(1, Crossline=crossline, Inline=inline)
        assert readout[title] == value_at(array, readout)


def coloured(screen, colour, panel=0):
    return np.abs(canvas(screen, panel) - colour).max(axis=-1) < 0.15


def downloaded(screen, button):
    return pd.read_csv(screen.download(button), sep=" ", index_col=["inline", "crossline"])


def same_picks(screen, horizon):
    found, expected = (
        downloaded(screen, "#save-horizon")["time"],
        horizon.horizon.to_series().dropna(),
    )
    pd.testing.assert_series_equal(found, expected, check_names=False, check_dtype=False)


def run_recipe(screen, button):
    screen.page.click(button)
    recipe = screen.download("dialog button:text('Download')").read_text()
    screen.page.keyboard.press("Escape")
    return sw.Pipeline.from_yaml(recipe).run(overwrite=True)


def test_a_horizon_is_mended_step_by_step_and_each_step_is_undone(show, cube, folder):
    screen = show("cube.sgy").settle()
    page = screen.page
    page.click("#pick")
    first = seed(screen, 10, 137)
    second = seed(screen.settle(2), 36, 170)
    both = sw.ops.track_horizon(cube, seeds=[first, second])
    same_picks(screen.settle(2), both)
    assert f"{both.horizon.attrs['steps']} steps" in page.inner_text("#horizon-flaws")
    assert "contours every" in screen.caption(1)
    lined = canvas(screen, 1)
    page.get_by_label("Contours").uncheck()
    assert (canvas(screen.settle(2), 1) > lined + 0.1).sum() > 1000

    screen.click_at(0, Crossline=36, Time=170)
    one = sw.ops.track_horizon(cube, seeds=first)
    assert one.horizon.count() < both.horizon.count()
    same_picks(screen.settle(2), one)

    area = screen.draw("#erase", [(5, 5), (20, 5), (20, 20), (5, 20)])
    erased = sw.ops.finish_horizon(cube, horizon=one, erase=area, fill=False)
    same_picks(screen.settle(2), erased)
    assert np.isnan(screen.point_at(1, Crossline=12, Inline=12)["Horizon"])
    screen.choose("fill", "5 traces in")
    filled = sw.ops.finish_horizon(cube, horizon=erased, fill=5)
    same_picks(screen.settle(2), filled)
    assert "faint where filled" in screen.caption(1)
    assert screen.point_at(1, Crossline=7, Inline=12)["Filled"] == 1
    assert "Filled" not in screen.point_at(1, Crossline=25, Inline=12)
    page.click("#undo")
    same_picks(screen.settle(2), erased)

    # A seed in the erased area picks it again, here on another layer, and leaves the rest alone.
    page.click("#pick")
    deeper = sw.ops.track_horizon(cube, seeds=seed(screen, 15, 264))
    patched = one.assign(horizon=erased.horizon.fillna(deeper.horizon))
    same_picks(screen.settle(2), patched)
    (result,) = run_recipe(screen, "#map-recipe")
    np.testing.assert_allclose(result.horizon, patched.horizon)
    for _ in range(3):
        page.keyboard.press("Control+z")
    same_picks(screen.settle(2), both)


def test_a_drawn_fault_stops_the_tracking(show, cube):
    screen = show(cube).settle()
    screen.page.click("#pick")
    first = seed(screen, 10, 380)
    fault = screen.settle(2).draw("#fault", [(1, 20), (24, 25)])
    stopped = sw.ops.track_horizon(cube, seeds=first, faults=fault)
    assert 0.4 < stopped.horizon.notnull().mean() < 0.7
    same_picks(screen.settle(2), stopped)


def test_a_loaded_and_a_tracked_horizon_give_an_isochron_and_a_flat_section(show, cube, folder):
    screen = show("cube.sgy", "top.txt").settle(2)
    page, top = screen.page, sw.ops.finish_horizon(cube, horizon="top.txt", fill=False)
    check_map(screen, "Horizon", top.horizon)
    page.click("#new-horizon")
    base = sw.ops.track_horizon(cube, seeds=seed(screen.settle(), 10, 264))
    screen.settle(2).page.get_by_label("Name").nth(1).fill("Base")
    page.keyboard.press("Enter")
    check(screen.settle(2), "top.txt", top.horizon)
    check(screen, "Base", base.horizon)
    assert min(coloured(screen, own).any(axis=0).mean() for own in (YELLOW, GREEN)) > 0.3

    screen.choose("map", "Isochron: top.txt")
    between = sw.ops.isochron(cube, horizon=top, base=base).isochron
    check_map(screen.settle(2), "Isochron", between)
    np.testing.assert_allclose(
        downloaded(screen, "#save-map").isochron, between.to_series().dropna()
    )
    np.testing.assert_allclose(run_recipe(screen, "#map-recipe")[0].isochron, between)

    page.get_by_role("button", name="Time", exact=True).click()
    screen.settle(2).page.locator("#steppers [type=number]").fill("264")
    page.keyboard.press("Enter")
    rows = coloured(screen.settle(2), GREEN).sum(axis=1)
    assert screen.hover(0.4, (rows.argmax() + 0.5) / rows.size)["Inline"] == 12
    assert not coloured(screen, YELLOW).any()

    page.get_by_role("button", name="Inline", exact=True).click()
    page.get_by_label("Flatten").check()
    assert "flattened on Base" in screen.settle(2).caption()
    readout = screen.hover(0.3, 0.45)
    readout["Time"] = readout["Time from the horizon"]
    flat = sw.ops.flatten(cube, horizon=base, window=(-240, 240))
    assert readout["Amplitude"] == value_at(flat.amplitude, readout)
    assert (
        np.ptp(np.flatnonzero(coloured(screen, GREEN).any(axis=1)))
        < 12
        < np.ptp(np.flatnonzero(coloured(screen, YELLOW).any(axis=1)))
    )


def test_picking_outlives_a_reload_and_a_closed_tab(browser, start, cube):
    viewer = start(cube)
    screen = Screen(browser, viewer.url).settle()
    screen.page.click("#pick")
    horizon = sw.ops.track_horizon(cube, seeds=seed(screen, 10, 137))
    screen.page.reload()
    same_picks(screen.settle(2), horizon)
    area = screen.draw("#erase", [(5, 5), (20, 5), (20, 20)])
    screen.settle(2).page.context.close()
    again = Screen(browser, viewer.url).settle(2)
    same_picks(again, sw.ops.finish_horizon(cube, horizon=horizon, erase=area, fill=False))
    again.page.click("#undo")
    same_picks(again.settle(2), horizon)
    old = '#horizon={"input":0,"variable":"amplitude","seeds":[[12,10,136]]}'
    same_picks(earlier := Screen(browser, viewer.url + old).settle(), horizon)
    assert not screen.errors + again.errors + earlier.errors


def test_a_second_variable_is_blended_over_the_amplitude(show, cube):
    envelope = sw.ops.instantaneous(cube).envelope
    screen = show(cube.assign(envelope=envelope)).settle()
    plain = canvas(screen)
    screen.choose("overlay", "Coherence")
    check(screen.settle(), "Coherence", sw.ops.coherence(cube).coherence)
    check(screen, "Amplitude", cube.amplitude)
    # The fault darkens the layers that it cuts.
    assert screen.point_at(0, Crossline=30, Time=156)["Coherence"] < 0.7
    assert (canvas(screen) <= plain + 0.02)[40:-50, 80:-90].all()
    assert (canvas(screen) < plain - 0.2).mean() > 0.01
    screen.choose("overlay", "envelope")
    check(screen.settle(), "Envelope", envelope)


def test_a_blends_map_is_downloaded_with_a_column_for_each_frequency(show, cube, folder):
    screen = show("cube.sgy", "top.txt").settle(2)
    screen.choose("preview", "Spectral blend")
    screen.settle(3).choose("map", "Preview")
    blend = sw.ops.spectral_decomposition(cube, frequencies=[20, 30, 45])
    screen.slide("red", 20)
    expected = sw.ops.along_horizon(blend, horizon="top.txt").magnitude
    table = downloaded(screen.settle(3), "#save-map")
    for frequency in (20, 30, 45):
        own = expected.sel(frequency=frequency).to_series().dropna()
        np.testing.assert_allclose(table[f"magnitude_{frequency}"], own, rtol=1e-5)


@pytest.fixture(scope="module")
def tie():
    """A deviated well, as `tie_well` describes one."""
    depth = np.linspace(0, 500, 51)
    along = {"time": 0.9 * depth, "inline": 12 + 0 * depth, "crossline": 8 + depth / 50}
    return xr.Dataset(
        {f"path_{name}": ("path_depth", own) for name, own in along.items()}
        | {
            "synthetic": ("time", np.ones(3)),
            "time_depth": ("measured_depth", 0.9 * depth),
            "log_GR": ("measured_depth", 50 + 40 * np.sin(depth / 30), {"long_name": "GR"}),
            "top_depth": ("top", [350.0]),
            "top_time": ("top", [315.0]),
        },
        {"path_depth": depth, "measured_depth": depth, "top": ("top", [0], {"names": "Sand"})},
        {"well": "A-1"},
    )


def test_a_line_is_drawn_through_a_well_which_shows_its_path_top_and_log(show, cube, folder, tie):
    screen = show("cube.sgy", "top.txt", tie).settle(2)
    page = screen.page

    def top_lies_at(panel):
        rows, columns = np.nonzero(orange := coloured(screen, ORANGE, panel) & ~bare[panel])
        return screen.hover(
            np.median(columns) / orange.shape[1], np.median(rows) / len(orange), panel
        )

    page.click("#draw-line")
    first = screen.click_at(1, Crossline=3, Inline=3)
    screen.click_at(1, Crossline=8, Inline=12)
    last = screen.point_at(1, Crossline=38, Inline=22)
    for count in (1, 2):
        page.mouse.down(click_count=count)
        page.mouse.up(click_count=count)
    ends = [(own["Inline"], own["Crossline"]) for own in (first, last)]
    line = sw.ops.arbitrary_line(cube, points=[ends[0], tie, ends[1]])
    for across in (0.3, 0.6):
        readout = screen.settle(3).hover(across, 0.35, 1)
        trace = line.sel(cdp=readout["Trace along the line"])
        assert readout["Amplitude"] == value_at(trace.amplitude, readout)
        assert readout["top.txt"] == pytest.approx(
            float(120 + trace.inline + trace.crossline / 2), abs=0.5
        )
    np.testing.assert_array_equal(run_recipe(screen, "#line-recipe")[0].amplitude, line.amplitude)

    page.get_by_label("Wells").uncheck()
    bare = [coloured(screen.settle(3), ORANGE, panel) for panel in (0, 1)]
    page.get_by_label("Wells").check()
    screen.settle(3)
    on_section, on_line = top_lies_at(0), top_lies_at(1)
    assert (on_section["Crossline"], on_section["Time"]) == (15, pytest.approx(315, abs=4))
    assert line.crossline.sel(cdp=on_line["Trace along the line"]) == 15
    assert not coloured(screen, (0.04, 0.42, 0.13)).any()
    screen.choose("log", "GR")
    assert coloured(screen.settle(3), (0.04, 0.42, 0.13)).any(axis=1).mean() > 0.3


def test_thickness_takes_a_velocity_and_a_wavelet_and_gives_a_volume(show, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    channel = sw.synthetic.channel(inlines=24, crosslines=30, signal_to_noise=8).compute()
    channel = channel.assign_coords(inline=np.arange(1, 25), crossline=np.arange(1, 31))
    sw.save(channel[["amplitude"]], "channel.zarr")
    sw.save(channel.horizon.reset_coords(drop=True), "top.txt")
    wavelet = sw.ops.estimate_wavelet(channel[["amplitude"]])
    sw.save(wavelet, "w.nc")
    screen = show("channel.zarr", "top.txt", "w.nc").settle(2)
    screen.choose("map", "Bed thickness")
    for name, value in (("velocity", 3000), ("ricker", 28)):
        screen.settle(2).slide(name, value)
        screen.page.keyboard.press("Enter")
    options = {"method": "posterior", "horizon": "top.txt", "velocity": 3000}
    bed = sw.ops.thickness(sw.open("channel.zarr"), wavelet=28, **options).compute()
    check_map(screen.settle(2), "Thickness", bed.thickness_depth)
    assert list(downloaded(screen, "#save-map"))[-2:] == ["thickness_depth", "confidence"]
    there = bed.presence > 0.5
    middle = bed.presence.sel(inline=screen.hover(0.5, 0.5)["Inline"]).idxmax().item()
    readout = screen.point_at(0, Crossline=middle, Time=channel.time.mean().item())
    assert readout["Bed base"] > readout["Bed top"] == value_at(bed.top.where(there), readout)
    assert readout["Bed base"] == value_at(bed.top + bed.thickness, readout)

    screen.choose("wavelet", "w.nc")
    bed = sw.ops.thickness(sw.open("channel.zarr"), wavelet="w.nc", **options).compute()
    check_map(screen.settle(2), "Thickness", bed.thickness_depth)
    outline = screen.draw("#draw-outline", [(4, 4), (20, 4), (20, 26), (4, 26)])
    expected = sw.ops.bed_volume(
        bed, outline=pd.DataFrame(outline, columns=["inline", "crossline"])
    )
    text = screen.page.locator("#volume:has-text('Area')").inner_text().replace(",", "")
    shown = re.match(r"Volume (\S+) m3 \((\S+) to (\S+)\)", text).groups()
    wanted = expected.iloc[0][["volume", "volume_low", "volume_high"]].astype(float)
    np.testing.assert_allclose(list(map(float, shown)), wanted, rtol=5e-3)
    assert run_recipe(screen, "#map-recipe")[1].volume[0] == pytest.approx(expected.volume[0])
