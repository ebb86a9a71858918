"""The peers' benchmark as segysak does it. Runs in segysak's own environment."""

import sys

import segysak  # noqa: F401  (registers the accessor)
import xarray as xr

_LINES = {"iline": 189, "xline": 193}
_POSITIONS = {"cdp_x": 181, "cdp_y": 185}


def _open(path: str) -> xr.Dataset:
    dataset = xr.open_dataset(
        path,
        engine="sgy_engine",
        dim_byte_fields=_LINES,
        extra_byte_fields=_POSITIONS,
        chunks={"iline": 10},
    )
    return dataset.drop_attrs()


def to_zarr(source: str, target: str) -> None:
    _open(source).to_zarr(target)


def to_segy(source: str, target: str) -> None:
    dataset = xr.open_zarr(source)
    dataset.seisio.to_segy(target, use_text=False, trace_header_map=_POSITIONS, **_LINES)


def attributes(source: str, target: str) -> None:
    from benchmarks import _plain

    results = xr.apply_ufunc(
        _plain.attributes,
        _open(source)["data"],
        input_core_dims=[["samples"]],
        output_core_dims=[["samples"]] * 3,
        output_dtypes=["float32"] * 3,
        dask="parallelized",
    )
    xr.Dataset(dict(zip(("envelope", "phase", "frequency"), results, strict=True))).to_zarr(target)


if __name__ == "__main__":
    globals()[sys.argv[1]](*sys.argv[2:])
