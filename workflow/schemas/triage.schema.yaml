type: object
additionalProperties: false
required: [seconds_after, folds, repeats, sensitivity, learning]
properties:
  seconds_after: { type: number, exclusiveMinimum: 0, maximum: 30 }
  folds: { type: integer, minimum: 3 }
  repeats: { type: integer, minimum: 1 }
  sensitivity: { type: number, minimum: 0.5, maximum: 1 }
  learning: { $ref: triage-learning.schema.yaml }
