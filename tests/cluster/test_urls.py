"""Every kind of input and output on moto's S3 server, which listens on loopback."""

import logging
import os
import time
from concurrent.futures import ThreadPoolExecutor

import cloudpickle
import fsspec
import numpy as np
import pytest
import rasterio
import xarray as xr
from moto.server import DomainDispatcherApplication, create_backend_app
from werkzeug.serving import make_server

import stratawave as sw
from tests import surface
from tests.las_files import write_las

AT = "s3://urls/"
#: With the files that each must leave.
CALLS = {
    "info @stations.csv": "",
    "convert @grid.tif @out/a.nc": "a.nc",
    "thin-beds @cube.sgy @out/a.sgy --attributes phase": "a.sgy",
    "structure @cube.sgy @out/a.nc --attributes coherence": "a.nc",
    "track @cube.sgy @out/a.txt --seed 2,2,150": "a.txt",
    "thickness @cube.sgy @out/a.csv --horizon @top.txt --wavelet @pulse.txt --method fit": "a.csv",
    "tie @well.sgy @out/a.nc --well @well.las --time-depth @shots.txt": "a.nc",
    "statics @land.sgy @out/a.zarr --velocity @velocity.csv": "a.zarr a_power.csv a_shifts.csv",
    "edges @grid.nc @out/a.tif --corners @out/c.geojson --crs EPSG:32633": "a.tif c.geojson",
    "plot @cube.sgy @out/a.png --horizon @top.txt": "a.png",
    "run @job.yaml": "a.grd",
}


@pytest.fixture(scope="module")
def server():
    """Its `requests` are those that it has answered."""
    application = DomainDispatcherApplication(create_backend_app)

    def noting(environ, respond):
        server.requests.append(environ["RAW_URI"])
        return application(environ, respond)

    with pytest.MonkeyPatch.context() as patch, ThreadPoolExecutor(1) as pool:
        patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        for name in ("AWS_CONFIG_FILE", "AWS_SHARED_CREDENTIALS_FILE"):
            patch.setenv(name, os.devnull)
        patch.setattr(logging.getLogger("werkzeug"), "disabled", True)
        server = make_server("127.0.0.1", 0, noting, threaded=True)
        server.requests, endpoint = [], f"http://127.0.0.1:{server.server_port}"
        server.options = {"key": "dummy", "secret": "dummy", "endpoint_url": endpoint}
        patch.setitem(fsspec.config.conf, "s3", server.options)
        pool.submit(server.serve_forever, 0.01)
        try:
            yield server
        finally:
            server.shutdown()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    sw.save(sw.synthetic.cube(inlines=4, crosslines=5, samples=80), folder / "cube.sgy")
    sw.save(sw.synthetic.land_survey(12, channels=12, samples=80), folder / "land.sgy")
    sw.save(sw.synthetic.well().amplitude, folder / "well.sgy")
    write_las(folder / "well.las", sw.synthetic.well())
    grid = sw.synthetic.prisms(shape=(120, 120), noise=0.01).gravity
    for name in ("grid.tif", "grid.nc", "grid.grd"):
        sw.save(grid, folder / name)
    sw.save(grid[::8, ::8], folder / "stations.csv")
    picks = (f"{i} {x} {140 + i}\n" for i in range(1, 5) for x in range(1, 6))
    (folder / "top.txt").write_text("inline crossline time\n" + "".join(picks))
    lags = np.arange(-60, 61, 4)
    phase = (np.pi * 0.025 * lags) ** 2
    np.savetxt(folder / "pulse.txt", np.c_[lags, (1 - 2 * phase) * np.exp(-phase)])
    (folder / "shots.txt").write_text("MD TWT\n1000 900\n")
    (folder / "velocity.csv").write_text("time,velocity\n0,90000\n300,100000\n")
    (folder / "job.yaml").write_text(f"input: {AT}stations.csv\noutputs: [{AT}out/a.grd]")
    return folder


@pytest.fixture(scope="module")
def s3(server, folder):
    s3 = fsspec.filesystem("s3", use_listings_cache=False)
    s3.mkdir("urls")
    s3.pipe({AT + file.name: file.read_bytes() for file in folder.iterdir()})
    yield s3
    s3.rm("urls", recursive=True)  # All of moto's servers in one process share their buckets.


@pytest.mark.parametrize("call", CALLS)
def test_a_command_needs_no_local_file(cli, s3, tmp_path, monkeypatch, call):
    monkeypatch.chdir(tmp_path)
    out = f"{AT}out/" if "run" in call else f"{AT}{call.split()[0]}/"
    code, _, errors = cli(*call.replace("@out/", out).replace("@", AT).split())
    assert code == 0, errors
    written = {name.split("/")[2] for name in s3.find(out)}
    assert written >= set(CALLS[call].split())
    assert not [name for name in written if "stratawave-" in name]
    assert not list(tmp_path.iterdir())


def test_every_command_that_reads_and_ends_is_tried():
    assert set(surface.commands()) - {call.split()[0] for call in CALLS} == {"demo", "view"}


@pytest.mark.parametrize("name", ["grid.tif", "grid.nc", "grid.grd", "stations.csv"])
def test_a_grid_is_the_same_as_on_disk_until_it_changes(s3, folder, name):
    s3.pipe_file(url := f"{AT}own/{name}", content := (folder / name).read_bytes())
    opened = sw.open(url, chunks={"northing": 70})
    on_a_worker = cloudpickle.loads(cloudpickle.dumps(opened))
    xr.testing.assert_equal(on_a_worker, sw.open(folder / name))
    assert opened.gravity.data.name == sw.open(url, chunks={"northing": 70}).gravity.data.name
    if name != "stations.csv":
        s3.pipe_file(url, content + b" ")
        with pytest.raises(sw.StratawaveError, match="has changed"):
            opened.compute()


@pytest.mark.parametrize(
    "name",
    [
        "field/elevation.ers",
        "field/TMI.GRD",
        "gdal/pixel_per_line.asc",
        "harmonica/om_compress.grd",
    ],
)
def test_the_files_beside_a_grid_are_found(s3, data_folder, name):
    path = data_folder / "grids" / name
    for file in path.parent.glob(f"{path.stem}*"):
        s3.put_file(str(file), f"{AT}public/{file.name}")
    remote, local = sw.open(f"{AT}public/{path.name}"), sw.open(path)
    xr.testing.assert_equal(remote, local)
    assert remote.attrs.get("crs") == local.attrs.get("crs")


@pytest.mark.filterwarnings("ignore:Dataset has no geotransform")
def test_a_world_file_places_a_tiff(s3, tmp_path):
    with rasterio.open(tmp_path / "a.tif", "w", "GTiff", 3, 2, 1, dtype="float32") as file:
        file.write(np.ones((1, 2, 3), "f4"))
    s3.pipe_file(f"{AT}world/a.tif", (tmp_path / "a.tif").read_bytes())
    s3.pipe_file(f"{AT}world/a.tfw", b"10\n0\n0\n-10\n500\n900\n")
    opened = sw.open(f"{AT}world/a.tif").compute()
    assert (*opened.easting.values, *opened.northing.values) == (500, 510, 520, 890, 900)


def test_a_side_file_gets_the_options_of_the_input(s3, server, folder, monkeypatch):
    # A request that lacked the options would stay on loopback, and find no such bucket.
    astray = {"endpoint_url": server.options["endpoint_url"] + "/astray"}
    monkeypatch.setitem(fsspec.config.conf, "s3", server.options | astray)
    cube, options = sw.open(f"{AT}cube.sgy", storage_options=server.options), {"method": "fit"}
    found = sw.ops.thickness(cube, horizon=f"{AT}top.txt", wavelet=25, **options)
    expected = sw.ops.thickness(cube, horizon=folder / "top.txt", wavelet=25, **options)
    xr.testing.assert_equal(found, expected)
    with pytest.raises(sw.StratawaveError, match=f"no file {AT}absent.txt"):
        sw.ops.thickness(cube, horizon=f"{AT}absent.txt")
    job = sw.Pipeline().reading(f"{AT}cube.sgy", storage_options=server.options)
    with pytest.raises(sw.StratawaveError, match="would change the input"):
        job.then("thickness", horizon=f"{AT}top.txt").writing(f"{AT}top.txt").run(overwrite=True)


@pytest.mark.parametrize("url", ["other://a/top.txt", "memory://a::other://top.txt"])
def test_a_recipe_takes_no_other_kinds_of_url_for_side_files(url):
    for part in (
        f"steps: [thickness: {{horizon: '{url}'}}]",
        f"pictures: [{{path: a.png, plot: section, horizon: ['{url}']}}]",
    ):
        with pytest.raises(sw.StratawaveError, match=r"kind of URL|Chained"):
            sw.Pipeline.from_yaml(f"input: a.sgy\n{part}")


MAP = xr.Dataset({"gz [mGal]": (("y", "x"), np.ones((2, 3)))}, {"y": [1, 2], "x": [1, 2, 3]})


def test_a_name_like_a_pattern_is_removed_with_its_unfinished_store(s3):
    sw.save(MAP, url := f"{AT}pattern.zarr")
    s3.mv(f"{url}/zarr.json", f"{url}/stratawave-unfinished.json")
    sw.save(MAP.rename({"gz [mGal]": "g*"}), url, overwrite=True)
    assert not [name for name in s3.find(url) if "mGal" in name]
    sw.save(MAP, url, overwrite=True)
    xr.testing.assert_equal(sw.open(url), MAP)


def test_a_zarr_2_store_that_is_written_again_is_noticed(s3, tmp_path):
    MAP.rename({"gz [mGal]": "gz"}).to_zarr(tmp_path / "old.zarr", zarr_format=2)
    s3.put(str(tmp_path / "old.zarr"), url := f"{AT}old.zarr", recursive=True)
    opened = sw.open(url)
    assert opened.gz.sum() == 6
    time.sleep(1)  # S3 dates its objects by the second, and their tags will not change.
    s3.pipe_file(f"{url}/.zgroup", s3.cat_file(f"{url}/.zgroup"))
    with pytest.raises(sw.StratawaveError, match="has changed"):
        opened.compute()


def test_a_job_of_one_block_makes_few_requests(cli, s3, server):
    server.requests.clear()
    assert cli("convert", f"{AT}cube.sgy", f"{AT}few.zarr")[0] == 0
    objects = len(s3.find(f"{AT}few.zarr"))
    # Each object is written, and most are read back. The checks take the same few every time.
    assert len(server.requests) <= 2 * objects + 45
    # Its size and bytes on opening and for the block, and its tag for the job's hash.
    assert server.requests.count("/urls/cube.sgy") == 5
