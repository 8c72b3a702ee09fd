$defs:
  download: { type: object }
  waveforms: { type: object }
  simulate: { type: object }
