"""The server's values are the library's, and cost only what is on screen."""

import json
import threading
from functools import partial

import dask.array as da
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import stratawave as sw
from stratawave.io.segy import _decoder
from stratawave.view import _session
from tests.view.asking import Refused, layer, tracked
from tests.waiting import wait_for

WINDOWS = [
    {"inline": range(7, 8), "time": range(120), "crossline": range(30)},
    {"crossline": range(29, 30), "time": range(11, 90, 3), "inline": range(1, 24, 2)},
    {"time": range(50, 51), "inline": range(3, 21, 5), "crossline": range(2, 30, 7)},
    {"time": range(50, 51), "inline": range(24), "crossline": range(30)},
]
#: A tool with the values of its controls, then the variable and the operator that it stands for.
PREVIEWS = [
    (
        ("thin_beds", {"attribute": "phase", "level": 2}),
        "phase",
        partial(sw.ops.thin_beds, level=2),
    ),
    (("whiten", {"low": 9, "high": 70}), "amplitude", partial(sw.ops.whiten, low=9, high=70)),
    (("coherence", {"smooth": True}), "coherence", partial(sw.ops.coherence, smooth=True)),
    (("dip", {"attribute": "azimuth"}), "azimuth", sw.ops.dip),
    (("gain", {"window": 200}), "amplitude", partial(sw.ops.agc, window=200)),
]


def cut(array, window):
    return array.isel({dim: list(each) for dim, each in window.items()}).transpose(*window).values


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A cube whose spectrum changes across the survey, with some dead traces."""
    folder = tmp_path_factory.mktemp("cube")
    low, high = (
        sw.synthetic.cube(inlines=24, crosslines=30, samples=120, frequency=f) for f in (18, 40)
    )
    cube = low.assign(amplitude=low.amplitude.where(low.inline > 10, high.amplitude))
    cube = cube.assign_coords(trace_mask=(cube.inline + cube.crossline) % 17 != 0)
    sw.save(cube, folder / "cube.sgy")
    sw.save(
        sw.open(folder / "cube.sgy", chunks={"inline": 8, "crossline": 16}), folder / "cube.zarr"
    )
    return folder


@pytest.fixture(params=["sgy", "zarr", "arithmetic", "memory"])
def cube(request, folder):
    if request.param == "zarr":
        return sw.open(folder / "cube.zarr")
    cube = sw.open(folder / "cube.sgy", chunks={"inline": 8, "crossline": 16})
    if request.param == "arithmetic":
        return (2 * cube).transpose("time", ...)
    return cube.compute() if request.param == "memory" else cube


def test_slices_and_previews_equal_a_full_run(serve, cube):
    client = serve(cube)
    plain = cube.amplitude.where(cube.trace_mask).compute()
    assert plain.isnull().any()
    expected = [(layer(), plain)]
    expected += [(layer(tool), run(cube)[name].compute()) for tool, name, run in PREVIEWS]
    # Twice, since the second time takes parts of the blocks that the first has cached.
    for window in WINDOWS * 2:
        for request, whole in expected:
            assert_array_equal(client.values(request, **window), cut(whole, window))


def test_a_preview_of_an_inline_reads_only_its_traces_and_only_once(serve, folder, monkeypatch):
    client = serve(sw.open(folder / "cube.sgy"))
    read, read_block = [], _decoder._read_block
    monkeypatch.setattr(
        _decoder,
        "_read_block",
        lambda file, numbers: read.extend(numbers) or read_block(file, numbers),
    )
    for level in (1, 2):
        client.values(layer(("thin_beds", {"level": level})), **WINDOWS[0])
    assert read == list(range(7 * 30, 8 * 30))


def test_a_huge_volume_gives_a_section_and_refuses_all_of_a_time_slice(serve):
    cube = sw.synthetic.cube(inlines=50_000, crosslines=50_000, samples=1001)
    client = serve(cube)
    inline, _, time = client.ask("layer", layer=layer())["axes"]
    assert inline["opening"] < 2000
    assert time["opening"] == 1001
    section = client.values(
        layer(), inline=range(30_000, 30_001), crossline=range(200), time=range(1001)
    )
    assert 0.5 < section.std() < 2
    everything = range(0, 50_000, 50)
    with pytest.raises(Refused, match="Zoom in"):
        client.values(layer(), time=range(1), inline=everything, crossline=everything)
    with pytest.raises(Refused, match="Open a part"):
        client.ask("horizon", layer=tracked([5, 5, 800]))


def counted(blocks, on_block):
    """A section of so many blocks, each of which calls `on_block` when it is computed."""
    zeros = da.zeros((blocks, 1024), chunks=(1, -1), dtype="f4")
    values = zeros.map_blocks(
        lambda block: on_block() or block + 1, meta=zeros._meta, name="counted"
    )
    return xr.DataArray(values, dims=("cdp", "time"), name="amplitude")


def test_the_cache_is_bounded(serve, monkeypatch):
    monkeypatch.setattr(_session, "CACHE_BYTES", 100_000)
    computed = []
    client = serve(counted(200, lambda: computed.append(1)))
    for cdp, total in ((range(1), 1), (range(1), 1), (range(1, 200), 200), (range(1), 201)):
        client.values(layer(), cdp=cdp, time=range(1024))
        assert len(computed) == total


def test_work_stops_when_its_request_is_dropped(serve):
    computed, pause = [], threading.Event()
    client = serve(counted(2000, lambda: computed.append(pause.wait(0.02))))
    request = {"layer": layer(), "window": [["cdp", 0, 2000, 1], ["time", 0, 1024, 1]]}
    connection = client.send("POST", client.root + "api/values", json.dumps(request))
    wait_for(lambda: computed)
    connection.close()
    client.viewer._session.pool.shutdown()
    assert len(computed) < 1000


def test_a_failing_kernel_is_reported_and_the_viewer_goes_on(serve):
    client = serve(counted(2, lambda: 1 / 0))
    with pytest.raises(Refused, match="ZeroDivisionError"):
        client.values(layer(), cdp=range(2), time=range(9))
    assert client.ask("inputs")


def test_slices_come_from_a_connected_cluster(serve, folder):
    from distributed import Client

    place = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with Client(processes=False, n_workers=1, **place):
        cube = sw.open(folder / "cube.zarr").persist()
        tool, name, run = PREVIEWS[1]
        shown = serve(cube).values(layer(tool), **WINDOWS[1])
        assert_array_equal(shown, cut(run(cube)[name], WINDOWS[1]))


@pytest.mark.parametrize("source", [0, 1])
def test_the_recipe_of_a_map_gives_the_map_on_screen(serve, folder, tmp_path, monkeypatch, source):
    monkeypatch.chdir(tmp_path)
    inputs = sw.open(folder / "cube.sgy").sel(time=slice(40, 440)), sw.open(folder / "cube.zarr")
    client = serve(*inputs)
    tools = ("thin_beds", {"attribute": "envelope"}), ("along", {"end": 12, "statistic": "rms"})
    request = layer(*tools, input=source, horizon=tracked([15, 5, 400]))
    shown = client.values(request, inline=range(24), crossline=range(30))
    (result,) = sw.Pipeline.from_yaml(client.ask("recipe", layer=request)).run()
    assert np.isfinite(shown).sum() > 100
    assert_array_equal(shown, result.envelope)


def test_a_dataset_without_a_file_gets_a_recipe_that_says_so(serve):
    recipe = serve(sw.synthetic.wedge()).ask("recipe", layer=layer(("whiten", {})))
    assert recipe.startswith("# No recipe can rebuild this dataset. First save it as input-1.zarr.")


@pytest.mark.parametrize(("part", "seed"), [({}, [15, 5, 400]), ({"inline": 15}, [5, 400])])
def test_the_downloaded_horizon_is_what_save_writes(serve, folder, tmp_path, part, seed):
    cube = sw.open(folder / "cube.sgy").sel(part)
    sw.save(sw.ops.track_horizon(cube, seeds=seed), tmp_path / "top.txt")
    client = serve(cube)
    assert any("progress" in each for each, _ in client.messages("horizon", layer=tracked(seed)))
    assert client.ask("table", layer=tracked(seed)) == (tmp_path / "top.txt").read_bytes()


def test_the_footprint_places_a_turned_survey(serve):
    cube = sw.synthetic.cube(inlines=9, crosslines=12, samples=20)
    row, column = xr.broadcast(cube.inline - 1, cube.crossline - 1)
    cube = cube.assign_coords(
        cdp_x=5e5 + 20 * column - 15 * row, cdp_y=6e6 + 15 * column + 20 * row
    )
    plane = serve(cube).ask("footprint", layer=layer())
    assert_allclose([plane["origin"], *plane["steps"]], [[5e5, 6e6], [-15, 20], [20, 15]])
    nowhere = cube.assign_coords(cdp_x=0 * row + 7, cdp_y=0 * row + 7)
    assert serve(nowhere).ask("footprint", layer=layer()) is None


def test_the_picks_of_a_turned_grid_lie_in_its_own_frame(serve):
    grid = sw.synthetic.prisms(shape=(120, 120), noise=0.01)[["gravity"]]
    turned = grid.assign_attrs(rotation=30.0, rotation_origin=[0.0, 0.0])
    request = layer(("edges", {"level": 2}), variable="gravity")
    picks = serve(turned).ask("picks", layer=request)
    corners = sw.ops.pick_corners(sw.ops.wavelet_edges(grid, level=2))
    assert len(corners) >= 4
    assert_allclose(picks["corners"], corners[["easting", "northing"]][:50], atol=1e-6)


def test_a_section_of_ones_own_kernel_computes_only_its_margin(serve):
    shapes = []
    cube = sw.synthetic.cube(inlines=50_000, crosslines=50_000, samples=100)
    result = sw.ops.map_windows(
        cube, kernel=lambda block: shapes.append(block.shape) or -block, margin={"inline": 2}
    )
    window = {"inline": range(900, 901), "crossline": range(50), "time": range(100)}
    assert_array_equal(serve(result).values(layer(), **window), -cut(cube.amplitude, window))
    assert shapes == [(5, 50, 100)]


def test_a_downloaded_thickness_has_its_confidence(serve, folder):
    request = layer(("thickness", {}), horizon=tracked([15, 5, 240]))
    text = serve(sw.open(folder / "cube.zarr")).ask("table", layer=request).decode()
    assert text.splitlines()[0].split()[-2:] == ["thickness", "confidence"]


def test_time_slices_of_a_preview_are_computed_once_for_many_steps(serve, monkeypatch):
    monkeypatch.setattr(_session, "CACHE_BYTES", 100_000)
    computed = []
    section = counted(200, lambda: computed.append(1)).assign_coords(time=4.0 * np.arange(1024))
    client, request = serve(section), layer(("gain", {}))
    for step in range(500, 505):
        assert_allclose(client.values(request, time=range(step, step + 1), cdp=range(200)), 1)
    assert len(computed) == 200


def test_a_real_tie_is_posted_with_its_path_tops_and_log(serve):
    model = sw.synthetic.well(inclination=40, signal_to_noise=4)
    tie = sw.ops.tie_well(
        model, well=model, deviation=model, time_depth={1000: 900}, tops={"Sand": 1500}
    )
    answer = serve(model[["amplitude"]], tie).ask("wells", log="Density")
    (well,) = answer["wells"]
    for name in ("time", "crossline"):
        assert_allclose(np.array([own[name] for own in well["path"]], float), tie[f"path_{name}"])
    assert (well["tops"][0]["name"], well["tops"][0]["time"]) == ("Sand", tie.top_time.item())
    assert well["log"][0]["value"] == tie.density[0]
    assert answer["scale"]["units"] == "kg/m3"


def test_a_file_beside_a_survey_is_a_horizon_only_if_it_lies_in_it(serve, folder, tmp_path):
    cube = sw.open(folder / "cube.sgy")
    sw.save(sw.ops.track_horizon(cube, seeds=[15, 5, 400]), tmp_path / "top.txt")
    sw.save(sw.synthetic.prisms(shape=(20, 20)), tmp_path / "gravity.grd")
    client = serve(folder / "cube.sgy", tmp_path / "top.txt", tmp_path / "gravity.grd")
    assert [own["kind"] for own in client.ask("inputs")["inputs"]] == ["data", "horizon", "data"]
    text = client.ask("table", layer={"input": 0, "variable": "amplitude", "loaded": 1})
    assert text == (tmp_path / "top.txt").read_bytes()
    (tmp_path / "far.txt").write_text("inline crossline time\n900 900 400\n900 901 400\n")
    with pytest.raises(sw.errors.InputError, match="No point of the horizon lies on the survey"):
        serve(folder / "cube.sgy", tmp_path / "far.txt")


def test_no_part_of_an_interpretation_can_name_a_file(serve, folder):
    client, file = serve(sw.open(folder / "cube.sgy")), str(folder / "cube.zarr")
    horizon = tracked([15, 5, 400])
    for wrong in (
        horizon | {"edits": [{"erase": file}]},
        horizon | {"edits": [{"erase": [[file, file]]}]},
        horizon | {"faults": [file]},
        horizon | {"loaded": file},
        layer(line=file),
        layer(("isochron", {}), horizon=horizon, base=file),
        layer(("thickness", {"velocity": file}), horizon=horizon),
        layer(("thickness", {}), horizon=horizon, wavelet=file),
    ):
        with pytest.raises(Refused, match="400"):
            client.ask("layer", layer=wrong)
    with pytest.raises(Refused, match="400"):
        client.ask("volume", layer=layer(("thickness", {}), horizon=horizon), outline=file)
