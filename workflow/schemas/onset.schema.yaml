description: The model of new alarms.
type: object
additionalProperties: false
properties:
  hidden: { type: array, items: { type: integer, minimum: 1 }, minItems: 1 }
  epochs: { type: number, exclusiveMinimum: 0 }
  min_steps: { type: integer, minimum: 10 }
  max_hours: { type: integer, minimum: 100 }
  cutoff: { type: number, minimum: 0, maximum: 1 }
