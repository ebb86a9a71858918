"""`stratawave thin-beds`."""

from typing import Annotated, Literal

import typer

from stratawave.cli._options import Smooth, Source, Target, Variable
from stratawave.cli._running import Running
from stratawave.cli._seismic_flags import SeismicReading
from stratawave.errors import ParameterError


def thin_beds(
    source: Source,
    target: Target,
    *,
    attributes: Annotated[
        str,
        typer.Option(
            help="Any of band, envelope, phase, cosine_phase, frequency, weighted_frequency, "
            "thin_bed_indicator, bandwidth and sweetness, separated by commas."
        ),
    ] = "band,envelope,phase,frequency",
    wavelet: Annotated[str, typer.Option(help="Any discrete wavelet of PyWavelets.")] = "db2",
    level: Annotated[
        int, typer.Option(help="1 is the highest band; each next is an octave lower.")
    ] = 1,
    band: Annotated[
        Literal["detail", "approximation"], typer.Option(help="High-pass or low-pass.")
    ] = "detail",
    denoise: Annotated[
        bool, typer.Option("--denoise", help="Shrink the band by its noise first.")
    ] = False,
    smooth: Smooth = False,
    variable: Variable = None,
    reading: SeismicReading,
    running: Running,
) -> None:
    """Instantaneous attributes of an à trous band, which show thin beds."""
    names = attributes.replace(",", " ").split()
    if len(names) > 1 and target.lower().endswith((".sgy", ".segy", ".su")):
        raise ParameterError(f"{target} holds one attribute: pick one, as in --attributes phase.")
    pipeline = reading.pipeline(source, variable, smooth)
    if running.plot:
        pipeline = pipeline.keep_as("seismic")
    pipeline = pipeline.then(
        "thin_beds", wavelet=wavelet, level=level, band=band, attributes=names, denoise=denoise
    )
    if running.plot:
        pipeline = pipeline.keep_as("attributes")
        pipeline = pipeline.drawing(running.plot, results=["seismic", "attributes"])
    running.run(pipeline.writing(target))
