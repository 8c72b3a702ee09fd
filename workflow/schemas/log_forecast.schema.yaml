description: Forecasts of logged alarms.
type: object
additionalProperties: false
properties:
  models: { type: array, items: { type: string } }
  per_model: { type: object, additionalProperties: { type: object } }
  resources: { $ref: "config.schema.yaml#/$defs/resources" }
  folds: { type: integer, minimum: 2 }
  inner_folds: { type: integer, minimum: 2 }
  history:
    type: object
    additionalProperties: false
    properties:
      networks: { type: integer, minimum: 1 }
      hidden: { type: integer, minimum: 1 }
      steps: { type: integer, minimum: 20 }
      penalty: { type: number, minimum: 0 }
      max_cases: { type: integer, minimum: 100 }
