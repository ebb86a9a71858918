"""The Zarr store. Its layout is a promise to users: see docs/store.md."""
