"""Machinery that every layer shares: blocks, execution, history, compilation and progress.

Import the module that you need. Nothing is gathered here, because `jit` loads numba, which a job
without compiled loops should not wait for.
"""
