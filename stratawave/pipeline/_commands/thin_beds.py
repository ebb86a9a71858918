"""`stratawave thin-beds`."""

from typing import Annotated, Literal

import typer

import stratawave as sw
from stratawave.errors import ParameterError
from stratawave.pipeline._options import Running, SeismicReading, Source, Target, Variable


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
    variable: Variable = None,
    reading: SeismicReading,
    running: Running,
) -> None:
    """Instantaneous attributes of an à trous band, which show thin beds."""
    names = attributes.replace(",", " ").split()
    if len(names) > 1 and target.lower().endswith((".sgy", ".segy", ".su")):
        raise ParameterError(f"{target} holds one attribute: pick one, as in --attributes phase.")
    pipeline = (
        reading.pipeline(source, variable)
        .then(
            "thin_beds", wavelet=wavelet, level=level, band=band, attributes=names, denoise=denoise
        )
        .writing(target)
    )
    (result,) = running.run(pipeline)
    if running.plot:
        sw.plot.compare(reading.open(source, variable), result[names], path=running.plot)
