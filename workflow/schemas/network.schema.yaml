type: object
additionalProperties: false
properties:
  hidden: { type: integer, minimum: 1 }
  batch: { type: integer, minimum: 1 }
  epochs: { type: number, exclusiveMinimum: 0 }
  min_steps: { type: integer, minimum: 1 }
  learning_rate: { type: number, exclusiveMinimum: 0 }
