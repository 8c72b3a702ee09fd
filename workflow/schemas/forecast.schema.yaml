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
  folds: { type: integer, minimum: 2 }
  arima: { $ref: "#/$defs/arima" }
  network: { $ref: network.schema.yaml }
  direct: { $ref: "#/$defs/direct" }
  onset: { $ref: onset.schema.yaml }
  per_model:
    type: object
    properties:
      direct: { $ref: "#/$defs/direct" }
    patternProperties:
      "^A_": { $ref: "#/$defs/arima" }
      "^(RN|GR|LS)_": { $ref: network.schema.yaml }
    additionalProperties: { type: object }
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
