"""The targets for dip, smoothing, coherence and curvature, on seeds that no tuning saw."""

import numpy as np
import pandas as pd
import pytest

import stratawave as sw
from examples import structure
from examples import structure_scenes as scenes

SEEDS = (200, 201, 202)
TARGETS = pd.DataFrame(
    {
        "dip": (0.15, 0.18, 0.40),
        "dB": (12, 10, 2),
        "dB at faults": (6, 5, 1),
        "faults": (0.9, 0.83, 0.7),
    },
    scenes.NOISES,
)
every_model = pytest.mark.parametrize("make", [scenes.folds, scenes.dome])


def mean(scores):
    return pd.DataFrame(scores).mean()


@every_model
@pytest.mark.parametrize("kind", scenes.NOISES)
def test_dips_noise_and_faults(make, kind):
    found, target = mean(structure.scores(make(seed, kind)) for seed in SEEDS), TARGETS.loc[kind]
    assert found["dip"] <= target["dip"] < found["dip if flat"] / 4
    assert found["dB"] >= target["dB"] > found["dB by a mean"]
    assert found["dB at faults"] >= target["dB at faults"] > found["dB at faults by a mean"]
    assert min(found["faults"], found["faults by smooth=True"]) >= target["faults"]
    assert found["faults"] > found["faults unsteered"]


@every_model
@pytest.mark.parametrize("kind", scenes.NOISES)
def test_smoothing_follows_a_strength_that_varies_tenfold(make, kind):
    for scene in (make(seed, kind) for seed in SEEDS[:1]):
        strength = structure.tenfold(scene)
        smooth = sw.ops.smooth_along_dip(scene.data * strength).amplitude.values / strength
        assert structure.gain(scene, smooth) >= TARGETS.loc[kind, "dB"]
        assert structure.gain(scene, smooth, 1.5) >= TARGETS.loc[kind, "dB at faults"]


@every_model
def test_smoothing_leaves_clean_data_alone(make):
    clean = make(SEEDS[0], None).data
    assert (sw.ops.smooth_along_dip(clean).amplitude - clean).std() < 0.02 * clean.std()


def test_nothing_crosses_a_fault_at_the_end_of_the_traces():
    clean = scenes.ricker_dome(100, None).data
    assert abs(sw.ops.smooth_along_dip(clean).amplitude - clean)[..., -8:].std() < 0.02


@pytest.mark.parametrize("kind", [None, *scenes.NOISES])
def test_a_narrow_channel_keeps_its_amplitude(kind):
    assert np.mean([structure.channel_kept(seed, kind) for seed in SEEDS]) >= 0.85


@pytest.mark.parametrize("make", [scenes.folds, scenes.ricker_dome])
def test_smoothing_keeps_the_band_from_splitting_lone_reflectors(make):
    scene = make(SEEDS[0], "white")
    split, resolved = structure.resolution(scene, sw.ops.smooth_along_dip(scene.data).amplitude)
    assert split <= 0.03 < 0.2 < structure.resolution(scene, scene.data)[0]
    assert resolved >= 0.95


@pytest.mark.parametrize("bends", [(3e-4, 2e-4), (3e-4, -2e-4), (-1e-4, -3e-4)])
def test_the_curvature_of_a_dome_a_saddle_and_a_bowl(bends):
    assert np.quantile(structure.curvature_errors(SEEDS[0], bends), 0.99) < 0.1


def test_smoothing_makes_no_layers_of_noise():
    noise = scenes.as_cube(np.random.default_rng(SEEDS[0]).standard_normal((30, 30, 120)))
    assert abs(sw.ops.coherence(noise).coherence.compute().median() - 1 / 9) < 0.06
    assert sw.ops.smooth_along_dip(noise).amplitude.std() < 0.3


@pytest.mark.parametrize("name", ["reef", "parihaka"])
def test_what_is_removed_from_a_real_volume_is_not_its_layers(data_folder, name):
    cube = sw.open(data_folder / f"volumes/{name}.sgy").isel(inline=slice(20, 60)).compute()
    smooth = sw.ops.smooth_along_dip(cube).amplitude.values
    removed = cube.amplitude.values - smooth
    assert 0.05 < removed.std() / smooth.std() < 0.25
    assert abs(np.corrcoef(removed.ravel(), smooth.ravel())[0, 1]) < 0.2
