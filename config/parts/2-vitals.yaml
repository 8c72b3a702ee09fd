# Chromik et al. See docs/forecast.md.
forecast:
  # Add a vital by adding an entry; remove one by setting it to null. Ranges are inclusive.
  # The items are MIMIC's ids of the measurement and its limits. Each may be a list.
  vitals:
    hr:
      label: HR # in tables and figures
      name: heart rate # in sentences
      unit: bpm
      item: 220045
      high_item: 220046
      low_item: 220047
      range: [0, 350]
    nbps:
      label: NBPs
      name: systolic blood pressure
      unit: mmHg
      item: 220179
      high_item: 223751
      low_item: 223752
      range: [0, 375]
    spo2:
      label: SpO2
      name: oxygen saturation
      unit: "%"
      item: 220277
      high_item: 223769
      low_item: 223770
      range: [0, 100]
  # Further vitals that `onset` looks at. They have no limits, and are not forecast.
  inputs:
    resp: { item: 220210, range: [0, 100] }
    map: { item: 220181, range: [0, 300] }
    dbp: { item: 220180, range: [0, 300] }
    temp: { item: [223762, 223761], range: [25, 45] } # in Celsius; Fahrenheit is converted
  # Where a source charts no limits. A set may have its own; null removes one.
  assumed_limits:
    hr: { low: 50, high: 120 }
    nbps: { low: 90, high: 160 }
    spo2: { low: 90 }
  carevue: false # true: read MIMIC-III's CareVue stays too, which the paper left out
  gap_minutes: 65 # a longer gap between measurements starts a new chunk
