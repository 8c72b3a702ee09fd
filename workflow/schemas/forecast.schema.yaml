description: The alarm-forecasting study (Chromik et al.).
type: object
additionalProperties: false
properties:
  vitals:
    type: object
    propertyNames: { pattern: "^[A-Za-z][A-Za-z0-9_]*$" }
    additionalProperties:
      type: [object, "null"]
      additionalProperties: false
      required: [item, high_item, low_item, range]
      properties:
        label: { type: string }
        name: { type: string }
        unit: { type: string }
        item: { type: integer }
        high_item: { type: integer }
        low_item: { type: integer }
        range: { type: array, items: { type: number }, minItems: 2, maxItems: 2 }
  gap_minutes: { type: number, minimum: 60 }
  lags: { type: array, items: { type: integer, minimum: 2 }, minItems: 1, uniqueItems: true }
  models: { type: array, items: { type: string } }
  protocol: { enum: [strict, published] }
  folds: { type: integer, minimum: 2 }
  arima: { $ref: "#/$defs/arima" }
  network: { $ref: "#/$defs/network" }
  direct: { $ref: "#/$defs/direct" }
  per_model:
    type: object
    properties:
      direct: { $ref: "#/$defs/direct" }
    patternProperties:
      "^A_": { $ref: "#/$defs/arima" }
      "^(RN|GR|LS)_": { $ref: "#/$defs/network" }
    additionalProperties: { type: object }
$defs:
  arima:
    type: object
    additionalProperties: false
    properties:
      engine: { enum: [numba, statsmodels] }
      shards: { type: [integer, "null"], minimum: 1 }
  network:
    type: object
    additionalProperties: false
    properties:
      hidden: { type: integer, minimum: 1 }
      batch: { type: integer, minimum: 1 }
      epochs: { type: number, exclusiveMinimum: 0 }
      min_steps: { type: integer, minimum: 1 }
      learning_rate: { type: number, exclusiveMinimum: 0 }
  direct:
    type: object
    additionalProperties: false
    properties:
      penalty: { type: number, exclusiveMinimum: 0 }
      max_windows: { type: integer, minimum: 100 }
