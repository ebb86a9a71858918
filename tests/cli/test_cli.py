import subprocess
import sys

import pytest
from matplotlib.image import imread
from numpy.testing import assert_array_equal

import stratawave as sw
from stratawave.io._location import Source
from tests import segy_files as make


def test_help_imports_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "stratawave", "--help"],
        capture_output=True,
        text=True,
        check=True,
    )
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"xarray", "dask", "numba", "matplotlib", "numpy"}
    for command in (
        "info",
        "convert",
        "thin-beds",
        "thickness",
        "statics",
        "edges",
        "run",
        "plot",
        "demo",
    ):
        assert command in done.stdout


def test_info_shows_geometry_guesses_and_harmless_text(cli, file):
    inline, crossline = make.grid([1, 3, 5], [10, 11, 12, 13])
    make.write(
        file, make.ramps(12), {9: inline, 21: crossline}, text=b"C 1 [bold]ACME\x1b[2J".ljust(3200)
    )
    code, text, _ = cli("info", file)
    assert code == 0
    for fact in (
        "inline: 3, from 1 to 5, step 2",
        "time: 6, from 0 to 20 ms, step 4",
        "bytes 9 and 21",
        "[bold]ACME [2J",
        "IEEE float",
    ):
        assert fact in text


def test_convert_crops_and_reports_progress_on_standard_error(cli, file, tmp_path):
    _, cube = make.volume(file)
    code, text, progress = cli(
        "convert", file, tmp_path / "a.zarr", "--select", "time=4:12", "--select", "inline=2:3"
    )
    assert (code, text) == (0, "")
    assert "100%" in progress
    assert_array_equal(sw.open(tmp_path / "a.zarr").amplitude, cube[1:, :, 1:4])
    assert cli("convert", file, tmp_path / "a.zarr", "--overwrite", "--quiet") == (0, "", "")


def test_thin_beds_passes_its_options_on_and_draws(cli, file, tmp_path):
    make.volume(file, samples=64)
    options = [
        "--wavelet",
        "sym4",
        "--level",
        "2",
        "--attributes",
        "phase,sweetness",
        "--plot",
        tmp_path / "a.png",
    ]
    assert cli("thin-beds", file, tmp_path / "a.zarr", *options)[0] == 0
    expected = sw.ops.thin_beds(
        sw.open(file), wavelet="sym4", level=2, attributes=["phase", "sweetness"]
    )
    assert sw.open(tmp_path / "a.zarr").equals(expected)
    assert imread(tmp_path / "a.png").std() > 0.05


def test_thin_beds_on_the_penobscot_line_needs_no_option(cli, data_folder, tmp_path):
    source = data_folder / "segy/field/penobscot_xl1155.sgy"
    assert cli("thin-beds", source, tmp_path / "out.zarr", "--plot", tmp_path / "out.png")[0] == 0
    assert (
        20 < sw.open(tmp_path / "out.zarr").frequency.sel(time=slice(1000, 3000)).values.mean() < 60
    )


@pytest.mark.parametrize("options", [[], ["--crossline", 30], ["--inline", 7, "--rgb", 20, 30, 40]])
def test_plot_reads_only_the_line_that_it_shows(cli, file, tmp_path, monkeypatch, options):
    make.volume(file, range(1, 41), range(1, 41), samples=50)
    traces_read, gather = [], Source.gather

    def counting(source, starts, lengths):
        if sys._getframe(2).f_code.co_name == "_read_block":
            traces_read.append(lengths.sum() // 440)
        return gather(source, starts, lengths)

    monkeypatch.setattr(Source, "gather", counting)
    assert cli("plot", file, tmp_path / "a.png", *options)[0] == 0
    assert sum(traces_read) == 40


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["info", "absent.sgy"], "No such file"),
        (["convert", "survey.sgy", "survey.sgy", "--overwrite"], "never replaced"),
        (["convert", "survey.sgy", "a.zarr", "--select", "time"], "DIM=FIRST:LAST"),
        (["convert", "survey.sgy", "a.zarr", "--plot", "a.pgn"], ".png"),
        (["convert", "survey.sgy", "a.zarr", "--cluster", "locl"], "Did you mean 'local'"),
        (["convert", "survey.sgy", "a.zarr", "--memory-limit", "2GB"], "--cluster local"),
        (["convert", "survey.sgy", "survey.sgy/a.zarr"], "never replaced"),
        (["thin-beds", "survey.sgy", "a.sgy"], "--attributes phase"),
        (["convert", "survey.sgy", "a.zarr", "--select", "time=0:1.5"], "not seconds"),
        (["convert", "survey.sgy", "a.zarr", "--select", "time=0", "--select", "time=4"], "twice"),
        (["plot", "survey.sgy", "a.png", "--time", "1.2"], "not seconds"),
        (["plot", "survey.sgy", "a.png", "--inline", "99"], "from 1 to 3"),
    ],
)
def test_a_mistake_gives_exit_code_2_and_leaves_nothing(cli, file, monkeypatch, arguments, message):
    make.volume(file, samples=16)
    monkeypatch.chdir(file.parent)
    code, _, error = cli(*arguments)
    assert code == 2
    assert message in error
    assert list(file.parent.iterdir()) == [file]


def test_a_warning_is_one_plain_line(cli, file, tmp_path):
    make.volume(file, words={117: 2000})
    code, _, error = cli("convert", file, tmp_path / "a.zarr", "--quiet")
    assert code == 0
    assert error.startswith("Warning: survey.sgy")
    assert error.count("\n") == 1
