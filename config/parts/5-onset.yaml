forecast:
  onset: {}
