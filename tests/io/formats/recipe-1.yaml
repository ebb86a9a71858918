version: 1
input: {path: survey.sgy, inline_byte: 189, crossline_byte: 193, chunks: {inline: 2}}
steps:
  - select: {time: [8, 120]}
  - thin_beds: {wavelet: sym4, attributes: [envelope, phase]}
outputs:
  - thin.zarr
  - {path: inline.sgy, variable: envelope, steps: [{select: {inline: 2}}]}
cluster: {type: threads, workers: 1}
