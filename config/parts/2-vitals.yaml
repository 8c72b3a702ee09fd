# Chromik et al. See docs/forecast.md.
forecast:
  # Add a vital by adding an entry; remove one by setting it to null. Ranges are inclusive.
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
  carevue: false # true: read MIMIC-III's CareVue stays too, which the paper left out
  gap_minutes: 65 # a longer gap between measurements starts a new chunk
