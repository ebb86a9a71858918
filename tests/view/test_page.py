"""The page, in Chromium. What it shows is checked against the library."""

import io
import threading

import numpy as np
import pandas as pd
import pytest
from matplotlib import colormaps
from matplotlib.image import imread

import stratawave as sw
from stratawave.io.grids import STATION_COUNT
from tests.view.browsing import Screen

AXES = {"Inline": "inline", "Crossline": "crossline", "CDP": "cdp", "Time": "time"}
AXES |= {"Shot": "gather", "Trace": "trace", "Easting": "easting", "Northing": "northing"}
PLACES = [(0.3, 0.3), (0.7, 0.6)]


def value_at(array, readout):
    """The library's value at the position that the readout gives, to the digits that it shows."""
    at = {
        dim: readout[title] for title, dim in AXES.items() if dim in array.dims and title in readout
    }
    return pytest.approx(array.sel(at).values.tolist(), rel=1e-5, nan_ok=True)


def check(screen, title, array, panel=0):
    for place in PLACES:
        readout = screen.hover(*place, panel)
        shown = readout[title]
        assert (list(shown) if isinstance(shown, tuple) else shown) == value_at(array, readout)
    return readout


def canvas(screen, panel=0):
    return imread(io.BytesIO(screen.panel(panel).locator(".plot").screenshot()))[..., :3]


def seed_at(screen, across, down):
    readout = screen.hover(across, down)
    screen.page.mouse.click(*screen.pixel(across, down))
    return [readout[title] for title in ("CDP", "Inline", "Crossline", "Time") if title in readout]


@pytest.fixture(scope="module")
def cube():
    return sw.synthetic.cube(inlines=30, crosslines=40, samples=150).compute()


def test_a_volume_is_stepped_turned_zoomed_and_reloaded(show, cube, tmp_path):
    sw.save(cube, tmp_path / "cube.zarr")
    screen = show(tmp_path / "cube.zarr").settle()
    page = screen.page
    first = check(screen, "Amplitude", cube.amplitude)
    page.keyboard.press("ArrowRight")
    assert check(screen.settle(), "Amplitude", cube.amplitude)["Inline"] == first["Inline"] + 1
    page.locator("#steppers [type=range]").fill("2")
    assert screen.settle().caption() == "Inline 3 · cube.zarr"
    page.get_by_text("CDP X").wait_for()
    assert screen.readout()["CDP X"] == value_at(cube.cdp_x, screen.readout())

    for key, title in (("3", "Time"), ("2", "Crossline")):
        page.keyboard.press(key)
        assert screen.settle().caption().startswith(title)
        check(screen, "Amplitude", cube.amplitude)

    wide, centre = screen.hover(0.2, 0.2), screen.hover(0.6, 0.6)
    page.mouse.wheel(0, -400)
    page.wait_for_url("**ranges**")
    assert screen.settle().readout()["Time"] == centre["Time"]
    narrow = screen.hover(0.2, 0.2)
    assert wide["Time"] < narrow["Time"] < centre["Time"]
    assert wide["Inline"] < narrow["Inline"] < centre["Inline"]
    page.reload()
    assert screen.settle().hover(0.2, 0.2)["Amplitude"] == narrow["Amplitude"]

    page.mouse.down()
    page.mouse.move(*screen.pixel(0.4, 0.4))
    page.mouse.up()
    assert screen.settle().readout()["Amplitude"] == narrow["Amplitude"]
    page.keyboard.press("f")
    assert screen.settle().hover(0.2, 0.2)["Amplitude"] == wide["Amplitude"]
    page.locator("#base-map").click(position={"x": 170, "y": 60})
    assert screen.settle().hover(0.2, 0.2)["Crossline"] > 30


def test_previews_equal_the_full_run_and_give_its_recipe(show, cube, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sw.save(cube, "cube.sgy")
    screen = show("cube.sgy").settle()
    screen.choose("preview", "Spectral blend")
    screen.slide("red", 12)
    blend = sw.ops.spectral_decomposition(cube, frequencies=[12, 30, 45])
    check(screen.settle(2), "Spectral magnitude", blend.magnitude, 1)
    screen.choose("preview", "Whitening")
    screen.slide("high", 80)
    check(screen.settle(2), "Whitened amplitude", sw.ops.whiten(cube, low=8, high=80).amplitude, 1)
    screen.slide("low", 90)
    assert "high (Hz) must be a number above 90" in screen.settle(2).panel(1).inner_text()

    for label, title, array in [
        ("Smoothing along dip", "Smoothed amplitude", sw.ops.smooth_along_dip(cube).amplitude),
        ("Coherence", "Coherence", sw.ops.coherence(cube).coherence),
        ("Dip", "Dip", sw.ops.dip(cube).dip),
        ("Curvature", "Most positive curvature", sw.ops.curvature(cube).most_positive_curvature),
    ]:
        screen.choose("preview", label)
        check(screen.settle(2), title, array, 1)

    screen.choose("preview", "Thin beds")
    screen.choose("attribute", "envelope")
    screen.slide("level", 2)
    screen.settle(2).page.click("#preview-recipe")
    recipe = screen.download("dialog button:text('Download')").read_text()
    screen.page.keyboard.press("Escape")
    (full,) = sw.Pipeline.from_yaml(recipe).run()
    assert full.envelope.values == pytest.approx(sw.ops.thin_beds(cube, level=2).envelope.values)
    check(screen, "Envelope", full.envelope)
    assert imread(screen.download("#picture"), "png").std() > 0.1


def test_a_horizon_is_seeded_undone_and_mapped(show, tmp_path):
    channel = sw.synthetic.channel(inlines=24, crosslines=30, signal_to_noise=8).compute()
    screen = show(channel[["amplitude"]]).settle()
    screen.page.click("#pick")

    def seed_the_top(across):
        above, below = (screen.hover(across, down) for down in (0.2, 0.8))
        top = float(channel.horizon.sel(inline=above["Inline"], crossline=above["Crossline"]))
        return seed_at(screen, across, np.interp(top, [above["Time"], below["Time"]], [0.2, 0.8]))

    seed = seed_the_top(0.5)
    horizon = sw.ops.track_horizon(channel, seeds=seed)
    assert horizon.horizon.notnull().mean() > 0.5
    check(screen.settle(2), "Horizon", horizon.horizon, 1)
    yellow = np.abs(canvas(screen) - [1, 0.83, 0]).max(axis=-1) < 0.15
    assert yellow.any(axis=0).mean() > 0.3

    seed_the_top(0.3)
    assert "from 2 seeds" in screen.settle(2).page.inner_text("#horizon-note")
    screen.page.click("#undo")
    assert screen.settle(2).page.inner_text("#horizon-note").endswith("from 1 seed")
    screen.page.click("#clear")
    screen.settle().page.click("#undo")
    screen.settle(2).choose("map", "Amplitude")
    along = sw.ops.along_horizon(channel, horizon=horizon, variable="amplitude")
    check(screen.settle(2), "Amplitude", along.amplitude, 1)

    screen.choose("map", "Bed thickness")
    bed = sw.ops.thickness(channel, method="posterior", horizon=horizon).compute()
    assert check(screen.settle(2), "Two-way thickness", bed.thickness, 1)["Two-way thickness"] > 0
    readout = screen.readout()
    place = {"inline": readout["Inline"], "crossline": readout["Crossline"]}
    assert readout["Confidence"] == pytest.approx(bed.confidence.sel(place).item(), abs=0.006)
    screen.page.wait_for_url("**map=%22thickness**")
    screen.page.reload()
    check(screen.settle(2), "Two-way thickness", bed.thickness, 1)
    saved = pd.read_csv(screen.download("#save-horizon"), sep=" ")
    assert saved["time"].values == pytest.approx(horizon.horizon.to_series().dropna().values)


def test_tracking_can_be_cancelled_and_a_bad_seed_is_explained(show, cube):
    is_open = threading.Event()
    is_open.set()
    muted = cube.amplitude.where(cube.time > 300, 0).chunk(inline=2)
    held = muted.copy(
        data=muted.data.map_blocks(lambda block: is_open.wait(60) and block, dtype="f4")
    )
    screen = show(held).settle()
    screen.page.click("#pick")
    is_open.clear()
    seed_at(screen, 0.5, 0.8)
    screen.page.locator("#tracking progress").wait_for()
    screen.page.click("#cancel")
    is_open.set()
    assert screen.settle().page.locator("#undo").is_disabled()
    seed_at(screen, 0.5, 0.1)
    assert "Move it onto a reflection" in screen.settle().page.inner_text("#horizon-fault")
    assert screen.page.locator("#undo").is_disabled()


def test_a_line_with_gaps_gets_a_horizon_and_a_curve(show, cube):
    line = cube.isel(inline=3, drop=True).rename(crossline="cdp")
    line = line.assign_coords(cdp=np.r_[100:120, 200:240:2])
    screen = show(line).settle()
    check(screen, "Amplitude", line.amplitude)
    screen.page.keyboard.press("p")
    seed = seed_at(screen, 0.3, 0.8)
    screen.settle().choose("map", "Time")
    readout = screen.settle(2).hover(0.3, 0.5, 1)
    assert readout["CDP"] == seed[0]
    assert readout["Horizon"] > 0
    assert readout["Horizon"] == value_at(sw.ops.track_horizon(line, seeds=seed).horizon, readout)


def test_gathers_have_gain_wiggles_and_offsets(show):
    gathers = sw.synthetic.gathers(5, fold=24, samples=300)
    gathers["gather"].attrs["kind"] = "shot"
    screen = show(gathers).settle()
    assert "AGC 500 ms" in screen.caption()
    check(screen, "Amplitude", sw.ops.agc(gathers).amplitude)
    screen.page.get_by_label("Gain").uncheck()
    screen.page.keyboard.press("ArrowLeft")
    readout = check(screen.settle(), "Amplitude", gathers.amplitude)
    screen.page.locator("#readout").get_by_text("Offset").wait_for()
    assert screen.readout()["Offset"] == value_at(gathers.offset, readout)
    wiggles = canvas(screen)[50:-50, 100:-100]
    screen.page.get_by_label("Wiggles").uncheck()
    coloured = np.ptp(canvas(screen.settle()), axis=-1) > 0.3
    assert coloured.mean() > 0.02
    assert np.ptp(wiggles, axis=-1).max() < 0.1
    assert 0.02 < (wiggles[..., 0] < 0.3).mean() < 0.5


@pytest.mark.parametrize("order", [1, -1])
def test_a_grid_has_north_up_true_colours_and_a_preview(show, order):
    grid = sw.synthetic.prisms(shape=(60, 80), noise=0.01).gravity.compute()
    screen = show(grid.isel(northing=slice(None, None, order))).settle()
    screen.slide("clip", 100)
    north_west, south_east = (screen.settle().hover(*place) for place in PLACES)
    assert north_west["Northing"] > south_east["Northing"]
    assert north_west["Easting"] < south_east["Easting"]
    image = canvas(screen)
    for across, down in PLACES:
        share = (screen.hover(across, down)["Gravity"] - grid.min()) / (grid.max() - grid.min())
        pixel = image[round(down * image.shape[0]), round(across * image.shape[1])]
        assert pixel == pytest.approx(colormaps["Spectral_r"](float(share))[:3], abs=0.04)

    screen.choose("preview", "Wavelet edges")
    screen.choose("level", "2")
    check(screen.settle(2), "Wavelet modulus", sw.ops.wavelet_edges(grid, level=2).modulus, 1)
    picked = canvas(screen)
    screen.page.get_by_label("Edges", exact=True).uncheck()
    assert (canvas(screen.settle(2)) != picked).any(axis=-1).sum() > 500


def test_stations_are_marked_on_their_nodes(show):
    grid = sw.synthetic.prisms(shape=(20, 20)).gravity.compute()
    counts = np.zeros(grid.shape, int)
    counts[15, 4], counts[3, 12] = 2, -1
    screen = show(grid.assign_coords({STATION_COUNT: (grid.dims, counts)})).settle()
    marked = canvas(screen)
    screen.page.get_by_label("Stations").uncheck()
    rows, columns = np.nonzero(np.abs(canvas(screen.settle()) - marked).max(axis=-1) > 0.1)
    for at, node in ((0, grid[15, 4]), (-1, grid[3, 12])):
        readout = screen.hover(columns[at] / marked.shape[1], rows[at] / marked.shape[0])
        assert (readout["Easting"], readout["Northing"]) == pytest.approx(
            (node.easting.item(), node.northing.item())
        )


def test_inputs_are_linked_by_their_labels_and_say_when_they_are_empty(show, cube):
    part = cube.sel(inline=slice(4, 6), time=slice(100, 500)).rename(amplitude="part")
    part["part"] = (-part["part"].where(part.inline < 6)).assign_attrs(long_name="Part")
    screen = show(cube, part).settle(2)
    readout = screen.hover(0.5, 0.5)
    assert (readout["Inline"], readout["Part"]) == (5, -readout["Amplitude"])
    for notice in ("There are no values", "outside the data"):
        screen.page.keyboard.press("ArrowRight")
        assert notice in screen.settle(2).panel(1).inner_text()


def test_markup_from_a_file_stays_text(show, cube):
    markup = "<img src=x onerror=alert(1)><b id=injected>"
    array = cube.amplitude.assign_attrs(long_name=markup, units=markup)
    array["inline"].attrs["long_name"] = markup
    screen = show(array.to_dataset(name=markup).assign_attrs(text_header=markup, guesses=[markup]))
    screen.settle().hover(0.5, 0.5)
    for place in ("#variables", "#directions", ".caption h2", ".caption p", "#readout"):
        assert markup in screen.page.text_content(place)
    screen.page.keyboard.press("?")
    assert screen.page.text_content("dialog pre") == markup
    assert screen.page.locator("#injected, img[src=x]").count() == 0


def test_a_damaged_address_and_a_lost_server_are_survived(browser, start, cube):
    viewer = start(cube)
    damaged = '#shown=[null,{"input":7}]&at={"inline":"x"}&ranges={"time":[5]}&display=3&horizon={'
    screen = Screen(browser, viewer.url + damaged).settle()
    check(screen, "Amplitude", cube.amplitude)
    viewer.close()
    screen.page.keyboard.press("ArrowRight")
    assert "server does not answer" in screen.settle().panel().inner_text()
    assert all("ERR_CONNECTION_REFUSED" in error for error in screen.errors)
