description: The alarm-forecasting study (Chromik et al.).
type: object
additionalProperties: false
properties:
  vitals: { $ref: "vitals.schema.yaml#/$defs/vitals" }
  inputs: { $ref: "vitals.schema.yaml#/$defs/vitals" }
  assumed_limits: { $ref: "vitals.schema.yaml#/$defs/assumed_limits" }
  carevue: { type: boolean }
  gap_minutes: { type: number, minimum: 60 }
  lags: { type: array, items: { type: integer, minimum: 2 }, minItems: 1, uniqueItems: true }
  models: { type: array, items: { type: string } }
  protocol: { enum: [strict, published] }
  chunks: { type: [integer, "null"], minimum: 1 }
  folds: { type: integer, minimum: 2 }
  inner_folds: { type: integer, minimum: 2 }
  arima: { $ref: "#/$defs/arima" }
  network: { $ref: network.schema.yaml }
  direct: { $ref: "#/$defs/direct" }
  onset: { $ref: onset.schema.yaml }
  # A built-in model's values are checked one by one, once its lists have fanned out.
  per_model: { type: object, additionalProperties: { type: object } }
  resources: { $ref: "config.schema.yaml#/$defs/resources" }
$defs:
  arima:
    type: object
    additionalProperties: false
    properties:
      engine: { enum: [numba, statsmodels] }
      shards: { type: [integer, "null"], minimum: 1 }
  direct:
    type: object
    additionalProperties: false
    properties:
      penalty: { type: number, exclusiveMinimum: 0 }
      max_windows: { type: integer, minimum: 100 }
