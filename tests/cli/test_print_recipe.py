"""Each command that computes is one pipeline: its printed recipe does all that it does."""

import shutil

import pytest
import xarray as xr

import stratawave as sw
from stratawave import io
from tests import surface
from tests.las_files import write_las

CALLS = [
    "convert cube.sgy out/a.zarr --select time=8:200 --plot out/a.png --workers 2",
    "thin-beds cube.sgy out/a.sgy --attributes phase --level 2 --plot out/a.png",
    "thickness cube.sgy out/a.csv --horizon 150 --wavelet 25 --method fit --plot out/a.png",
    "statics land.sgy out/a.sgy --agc 200 --velocity 0:9e4,300:1e5 --score-window 100 200 "
    "--method surface-consistent --stack out/stack.zarr --plot out/a.png",
    "edges grid.grd out/a.tif --ehd out/ehd.grd --corners out/c.csv --plot out/a.png",
    "edges grid.grd out/a.geojson --crs EPSG:32633 --level 3",
    "plot cube.sgy out/a.png --crossline 2 --beside thin.zarr",
    "plot cube.sgy out/a.png --rgb 20 30 40",
    "track cube.sgy out/a.txt --seed 2,2,150 --plot out/a.png",
    "track cube.sgy out/a.nc --seed 2,2,150 --despike 9 --fill",
    "thickness cube.sgy out/a.zarr --seed 2,2,150 --method posterior --plot out/a.png",
    "tie well.zarr out/a.nc --well well.las --time-depth 1000:900 --plot out/a.png",
    "structure cube.sgy out/a.zarr --attributes coherence,azimuth,curvature --plot out/a.png",
    "thin-beds cube.sgy out/a.zarr --smooth",
    "run job.yaml --plot out/a.png",
]


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    cube = sw.synthetic.cube(inlines=4, crosslines=5, samples=80)
    sw.save(cube, folder / "cube.sgy")
    sw.save(sw.ops.thin_beds(cube), folder / "thin.zarr")
    sw.save(sw.synthetic.land_survey(12, channels=12, samples=80), folder / "land.sgy")
    sw.save(sw.synthetic.prisms(shape=(120, 120), noise=0.01).gravity, folder / "grid.grd")
    sw.save(sw.synthetic.well().amplitude, folder / "well.zarr")
    write_las(folder / "well.las", sw.synthetic.well())
    (folder / "job.yaml").write_text("input: cube.sgy\noutputs: [{path: out/a.zarr, steps: [agc]}]")
    return folder


@pytest.fixture
def folder(inputs, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(inputs, tmp_path / "work"))
    return tmp_path / "work"


def contents(folder):
    return {path: content(path) for path in folder.rglob("*") if path.is_file()}


def content(path):
    # The parts of a GeoTIFF or a netCDF file lie in whatever order the threads finished them.
    if path.suffix == ".nc":
        return repr(xr.load_dataset(path).to_dict())
    return sw.open(path).compute().to_dict() if path.suffix == ".tif" else path.read_bytes()


@pytest.mark.parametrize("call", CALLS)
def test_the_printed_recipe_writes_the_same_files_as_the_command(cli, folder, call):
    untouched = contents(folder)
    code, recipe, _ = cli(*call.split(), "--print-recipe")
    assert code == 0
    assert contents(folder) == untouched

    assert cli(*call.split())[0] == 0
    by_command = contents(folder / "out")
    shutil.rmtree(folder / "out")
    (folder.parent / "printed.yaml").write_text(recipe)
    assert cli("run", folder.parent / "printed.yaml", "--dry-run")[0] == 0
    assert cli("run", folder.parent / "printed.yaml")[0] == 0
    assert by_command
    assert contents(folder / "out") == by_command


def test_every_command_that_computes_is_tried():
    tried = {call.split()[0] for call in CALLS}
    assert set(surface.commands()) - tried == {"info", "demo", "view"}


@pytest.mark.parametrize("call", CALLS)
def test_the_input_is_opened_once(cli, folder, monkeypatch, call):
    opened, open_any = [], io._open._open_any

    def counting(location, *arguments, **options):
        opened.append(location.name)
        return open_any(location, *arguments, **options)

    monkeypatch.setattr(io._open, "_open_any", counting)
    assert cli(*call.split())[0] == 0
    assert sum(name in ("cube.sgy", "land.sgy", "grid.grd", "well.zarr") for name in opened) == 1
