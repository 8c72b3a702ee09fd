$schema: https://json-schema.org/draft/2020-12/schema
description: Settings of the icualarms workflow. config/config.yaml explains each.
type: object
additionalProperties: false
properties:
  chartevents: { type: [string, "null"] }
  challenge2015: { type: [string, "null"] }
  mimic2: { type: [string, "null"] }
  alarm_sets:
    type: object
    propertyNames: &set_name { pattern: "^[A-Za-z0-9][A-Za-z0-9_-]*$" }
    additionalProperties: { $ref: "waveforms.schema.yaml#/$defs/set" }
  vital_sets:
    type: object
    propertyNames: *set_name
    additionalProperties: { $ref: "vitals.schema.yaml#/$defs/set" }
  alarm_logs:
    type: object
    propertyNames: *set_name
    additionalProperties: { $ref: "sources.schema.yaml#/$defs/alarm_log" }
  date_order: { enum: [day_first, month_first, null] }
  results: { type: string, minLength: 1 }
  seed: { type: integer, minimum: 0 }
  seeds: { type: integer, minimum: 1 }
  preset: { enum: [quick, paper, null] }
  manuscript:
    type: object
    additionalProperties: false
    properties:
      studies: { type: array, items: { enum: [forecast, log_forecast, attention, shapelets, triage] } }
  gpus: { type: integer, minimum: 0, maximum: 1 }
  reuse_imports: { type: boolean }
  download: { $ref: "sources.schema.yaml#/$defs/download" }
  waveforms: { $ref: "waveforms.schema.yaml#/$defs/waveforms" }
  simulate: { $ref: "sources.schema.yaml#/$defs/simulate" }
  audit: { $ref: audit.schema.yaml }
  compare: { $ref: compare.schema.yaml }
  forecast: { $ref: forecast.schema.yaml }
  log_forecast: { $ref: log_forecast.schema.yaml }
  attention: { $ref: attention.schema.yaml }
  shapelets: { $ref: shapelets.schema.yaml }
  triage: { $ref: triage.schema.yaml }
  presets:
    type: object
    additionalProperties: false
    properties:
      paper: { type: object }
      quick: { type: object }
$defs:
  resources:
    type: object
    additionalProperties:
      type: object
      properties:
        threads: { type: integer, minimum: 1 }
      additionalProperties: { type: [integer, string] }
