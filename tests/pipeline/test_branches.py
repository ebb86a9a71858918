import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import stratawave as sw
from tests import segy_files as make

RECIPE = """\
input: survey.sgy
steps:
  - keep_as: raw
  - agc: {window: 40}
  - keep_as: gained
  - back_to: raw
  - thin_beds
outputs:
  - thin.zarr
  - {path: gained.sgy, result: gained}
pictures:
  - {path: both.png, results: [raw, gained], inline: 2}
"""


def minus(data, *, other):
    return data.assign(amplitude=data.amplitude - other.amplitude)


def test_outputs_and_pictures_branch_from_earlier_steps(file, tmp_path):
    make.volume(file, samples=40)
    (tmp_path / "job.yaml").write_text(RECIPE)
    pipeline = sw.Pipeline.from_yaml(tmp_path / "job.yaml")
    thin, _, figure = pipeline.run()
    assert_array_equal(thin.phase, sw.ops.thin_beds(sw.open(file)).phase)
    gained = sw.ops.agc(sw.open(file), window=40)
    assert_array_equal(sw.open(tmp_path / "gained.sgy").amplitude, gained.amplitude)
    assert figure.get_suptitle() == "Inline 2"
    assert (tmp_path / "both.png").exists()
    assert sw.Pipeline.from_yaml(pipeline.to_yaml()) == pipeline


def test_an_option_takes_a_kept_result_or_a_second_input(file, tmp_path, no_compute):
    make.volume(file, samples=40)
    pipeline = sw.Pipeline().keep_as("first").opening(file).then(minus, other={"result": "first"})
    tripled = sw.open(file)[["amplitude"]] * 3
    with no_compute():
        result = pipeline(tripled)
    xr.testing.assert_allclose(result.amplitude, -2 * sw.open(file).amplitude)
    assert sw.Pipeline.from_yaml(pipeline.to_yaml(), functions={"minus": minus}) == pipeline
    with pytest.raises(sw.StratawaveError, match="never replaced"):
        pipeline.reading(tmp_path / "other.sgy").writing(file).run(overwrite=True)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (("back_to: raw", "back_to: rav"), "Did you mean 'raw'"),
        (("result: gained", "result: gain"), "Did you mean 'gained'"),
        (("[raw, gained]", "[raw, thin]"), "kept as 'thin'"),
        (("keep_as: gained", "keep_as: raw"), "Two results"),
        (("keep_as: gained", "keep_as: [a]"), "must be text"),
        (("thin_beds", "thickness: {horizon: {result: top}}"), "kept as 'top'"),
        (("agc: {window: 40}", "pick_edges"), ".csv or .geojson"),
        (("both.png", "both.bmp"), ".png"),
        (("inline: 2", "plot: sektion"), "Did you mean 'section'"),
        (("inline: 2", "plot: section"), "name 1 in results"),
        (("inline: 2", "plot: statics, gathr: 2"), "Did you mean 'gather'"),
        (("inline: 2", "clip: high"), "must be a number"),
    ],
)
def test_names_and_pictures_are_checked_before_the_input_is_opened(cli, tmp_path, change, message):
    (tmp_path / "job.yaml").write_text(RECIPE.replace(*change))
    code, _, error = cli("run", tmp_path / "job.yaml")
    assert code == 2
    assert message in error


def test_trace_values_of_raw_data_are_its_positions(file, tmp_path):
    make.volume(file, words={181: range(100, 112), 185: 7})
    sw.save(sw.ops.trace_values(sw.open(file)), tmp_path / "positions.csv")
    table = pd.read_csv(tmp_path / "positions.csv")
    assert table.cdp_x.tolist() == list(range(100, 112))
    assert table.inline.tolist() == [1] * 4 + [2] * 4 + [3] * 4
