import numpy as np
import pandas as pd
from matplotlib.image import imread

import stratawave as sw


def test_the_demo_runs_all_four_methods_and_says_where_the_pictures_are(cli, tmp_path):
    code, summary, _ = cli("demo", tmp_path)
    assert code == 0
    for name in ("thin-beds.png", "thickness.png", "statics.png", "edges.png"):
        assert name in summary
        assert imread(tmp_path / name).std() > 0.05
    assert summary.endswith(f" view {tmp_path}/layers.zarr {tmp_path}/thin-beds.zarr\n")
    truth = sw.synthetic.channel().true_thickness.to_series()
    found = pd.read_csv(tmp_path / "thickness.csv", index_col=["inline", "crossline"]).thickness
    assert np.median(np.abs(found - truth)[truth > 8]) < 1.5
    assert cli("demo", tmp_path)[0] == 2
