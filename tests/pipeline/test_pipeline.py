import textwrap

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import stratawave as sw
from tests import segy_files as make

RECIPE = """\
input: survey.sgy
steps:
  - select: {time: [8, 1e2]}   # Größe
  - thin_beds:
      wavelet: sym4
      attributes: [phase, envelope]
outputs:
  - thin.zarr
  - {path: phase.sgy, variable: phase}
"""
BLOCKS = []


def gain(data, *, factor=2.0):
    return data.assign(amplitude=data.amplitude * factor)


def counted(traces):
    BLOCKS.append(len(traces))
    return traces


@pytest.fixture
def recipe(file):
    make.volume(file, samples=40)
    path = file.with_name("recipe.yaml")
    path.write_text(RECIPE, encoding="utf-8")
    return path


def test_a_pipeline_is_an_immutable_lazy_chain(no_compute):
    cube, names = sw.synthetic.cube(inlines=3, crosslines=3, samples=40), ["phase"]
    start = sw.Pipeline().then(gain, factor=3)
    chain = start.then(sw.ops.thin_beds, attributes=names)
    names.append("envelope")
    with no_compute():
        short, long = start(cube), chain(cube)
    assert_array_equal(short.amplitude, 3 * cube.amplitude)
    xr.testing.assert_equal(long, sw.ops.thin_beds(gain(cube, factor=3), attributes=["phase"]))


def test_a_recipe_writes_every_output(cli, recipe, file):
    assert cli("run", recipe)[0] == 0
    expected = sw.ops.thin_beds(sw.open(file).sel(time=slice(8, 100)), wavelet="sym4")
    assert_array_equal(sw.open(recipe.with_name("thin.zarr")).envelope, expected.envelope)
    assert_array_equal(sw.open(recipe.with_name("phase.sgy")).amplitude, expected.phase)


def test_several_outputs_share_one_pass(recipe, file, tmp_path):
    BLOCKS.clear()
    pipeline = sw.Pipeline().reading(file, chunks={"inline": 1}).then("map_traces", kernel=counted)
    pipeline = (
        pipeline.writing(tmp_path / "a.zarr")
        .writing(tmp_path / "b.sgy")
        .writing(tmp_path / "c.nc", steps=sw.Pipeline().then("thin_beds"))
    )
    pipeline.run()
    assert len(BLOCKS) == 3
    assert "phase" in sw.open(tmp_path / "c.nc")


def test_a_pipeline_survives_yaml_without_its_credentials(tmp_path):
    pipeline = (
        sw.Pipeline()
        .reading(
            "s3://bucket/in.sgy",
            inline_byte=9,
            crossline_byte=21,
            storage_options={"secret": "hunter2"},
        )
        .then(gain, factor=1e-7)
        .then("nmo", velocity={300: 1500.0, 900: 2000.0})
        .then("select", time=(0, 100))
        .writing(tmp_path / "1e3.zarr", variable="amplitude", steps=sw.Pipeline().then("stack"))
        .on("slurm", workers=4, walltime="1:00:00")
    )
    assert "hunter2" not in pipeline.to_yaml(tmp_path / "recipe.yaml") + repr(pipeline)
    assert sw.Pipeline.from_yaml(tmp_path / "recipe.yaml", functions={"gain": gain}) == pipeline
    assert pipeline != pipeline.then("agc")
    with pytest.raises(sw.StratawaveError, match="Unknown step 'gain'"):
        sw.Pipeline.from_yaml(tmp_path / "recipe.yaml")


@pytest.mark.parametrize(
    "crop",
    [{"time": slice(8, 120, 2), "inline": slice(2, 3)}, {"inline": 2}, {"crossline": [13, 10, 11]}],
)
def test_a_history_is_a_recipe_that_reproduces_the_result(cli, recipe, file, tmp_path, crop):
    first = sw.ops.thin_beds(sw.open(file, delay=4).sel(crop), wavelet="haar")
    sw.save(first.isel(time=slice(2, None)), tmp_path / "first.zarr")
    code, text, _ = cli("info", tmp_path / "first.zarr", "--recipe")
    assert code == 0
    (again,) = sw.Pipeline.from_yaml(text).writing(tmp_path / "again.zarr").run()
    xr.testing.assert_equal(again, sw.open(tmp_path / "first.zarr"))
    assert sw.Pipeline.from_history(again) == sw.Pipeline.from_yaml(text)


def test_a_history_with_a_python_object_says_that_it_cannot_be_rerun():
    result = sw.ops.map_traces(sw.synthetic.wedge(), kernel=np.abs)
    with pytest.raises(sw.StratawaveError, match="kernel of map_traces came from Python"):
        sw.Pipeline.from_history(result)


def test_a_dry_run_reports_and_touches_nothing(cli, recipe, no_compute):
    with no_compute():
        plan = sw.Pipeline.from_yaml(recipe).dry_run()
    assert "phase: 3 inline x 4 crossline x 24 time, 1.12 kiB" in plan
    assert "Tasks   1," in plan
    assert "MiB per worker" in plan
    assert cli("run", recipe, "--dry-run")[1] == plan + "\n"
    assert len(list(recipe.parent.iterdir())) == 2


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (("thin_beds", "thinbeds"), "Did you mean 'thin_beds'"),
        (("wavelet:", "wavlet:"), "Did you mean 'wavelet'"),
        (("sym4", "syn4"), "Did you mean 'sym4'"),
        (("[phase,", "[fase,"), "Did you mean 'phase'"),
        (("wavelet: sym4", "level: two"), "must be a whole number"),
        (("[phase, envelope]", "3"), "Choose from: band"),
        (("outputs:", "output:"), "Did you mean 'outputs'"),
        (("thin.zarr", "thin.zar"), "Did you mean '.zarr'"),
        (("survey.sgy", "{path: survey.sgy, gathr: cdp}"), "Did you mean 'gather'"),
        (("input:", "cluster: slurn\ninput:"), "Did you mean 'slurm'"),
        (("input:", "input: other.sgy\ninput:"), "line 2: input is given twice"),
        (("input:", "version: 2\ninput:"), "Upgrade"),
        (("      ", "    "), "indent its options"),
        (("      ", "\t"), "line 5"),
        (("select: {time: [8, 1e2]}", "spectral_decomposition"), "needs the option frequencies"),
        (("select: {time: [8, 1e2]}", "thickness: {horizon: top.txt}"), "does not exist"),
        (("phase.sgy", "survey.sgy"), "never replaced"),
        (("phase.sgy", "thin.zarr"), "Two outputs"),
        (("input: survey.sgy", ""), "no input"),
    ],
)
def test_the_whole_recipe_is_checked_before_the_input_is_opened(cli, tmp_path, change, message):
    (tmp_path / "recipe.yaml").write_text(RECIPE.replace(*change), encoding="utf-8")
    code, _, error = cli("run", tmp_path / "recipe.yaml")
    assert code == 2
    assert message in error


@pytest.mark.parametrize(
    "text",
    [
        "input: !!python/object/apply:os.mkdir [{mark}]",
        "steps: [{{os.mkdir: {{path: {mark}}}}}]",
        "steps: [{{map_traces: {{kernel: os.mkdir}}}}]",
        "cluster: {{type: slurm, job_script_prologue: [mkdir {mark}]}}",
        'cluster: {{type: slurm, queue: "a\\nmkdir {mark}"}}',
        "input: reference://x",
        "input: &a x\noutputs: [*a]",
    ],
)
def test_a_recipe_cannot_run_code(tmp_path, text):
    with pytest.raises(sw.StratawaveError):
        sw.Pipeline.from_yaml(text.format(mark=tmp_path / "mark") + "\n")
    assert not (tmp_path / "mark").exists()


def test_a_syntax_error_does_not_quote_a_credential():
    with pytest.raises(sw.StratawaveError, match="line") as caught:
        sw.Pipeline.from_yaml("input:\n  storage_options: {secret: hunter2]\n")
    assert "hunter2" not in str(caught.value)
    assert caught.value.__context__ is None


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_resaved_recipe_means_the_same(recipe, encoding, line_end):
    original = sw.Pipeline.from_yaml(recipe)
    recipe.write_bytes(
        ("\n" + textwrap.indent(RECIPE, " ")).replace("\n", line_end).encode(encoding)
    )
    assert sw.Pipeline.from_yaml(recipe) == original


def test_numbers_in_a_recipe_are_decimal():
    read = sw.Pipeline.from_yaml("steps: [{select: {inline: [010, 1e3]}}]\n")
    assert read == sw.Pipeline().then("select", inline=[10, 1000.0])


def test_a_history_notes_which_variables_were_kept(recipe, file, tmp_path):
    sw.save(sw.ops.thin_beds(sw.open(file)), tmp_path / "all.zarr")
    result = sw.ops.agc(sw.open(tmp_path / "all.zarr", variable="envelope"))
    (again,) = sw.Pipeline.from_history(result).writing(tmp_path / "again.zarr").run()
    xr.testing.assert_equal(again, result)


@pytest.mark.parametrize(
    "change",
    [
        lambda data: data.assign_coords(time=data.time + 20),
        lambda data: data.sel(inline=2, drop=True),
    ],
)
def test_a_history_does_not_pass_off_other_changes_as_selections(recipe, file, change):
    with pytest.raises(sw.StratawaveError, match="no selection"):
        sw.Pipeline.from_history(sw.ops.thin_beds(change(sw.open(file))))


def test_no_break_spaces_are_spaces(recipe):
    original = sw.Pipeline.from_yaml(recipe)
    recipe.write_text(RECIPE.replace(": ", ":\xa0").replace("\n ", "\n\xa0"), encoding="utf-8")
    assert sw.Pipeline.from_yaml(recipe) == original


def test_a_wavelets_name_is_not_taken_for_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "haar").mkdir()
    sw.save(cube := sw.synthetic.cube(inlines=3, crosslines=3), "in.zarr")
    recipe = "input: in.zarr\nsteps: [thin_beds: {wavelet: haar}]\noutputs: [haar/out.zarr]\n"
    (tmp_path / "job.yaml").write_text("version: 1\n" + recipe)
    sw.Pipeline.from_yaml("job.yaml").run()
    result = sw.open("haar/out.zarr")
    assert (
        result.band.values.tolist() == sw.ops.thin_beds(cube, wavelet="haar").band.values.tolist()
    )
    assert "wavelet: haar" in sw.Pipeline.from_history(result).to_yaml()
