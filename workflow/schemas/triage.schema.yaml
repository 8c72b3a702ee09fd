type: object
additionalProperties: false
required: [seconds_after, folds, repeats, sensitivity, learning]
properties:
  models: { type: array, items: { type: string } }
  per_model: { type: object, additionalProperties: { type: object } }
  resources: { $ref: "config.schema.yaml#/$defs/resources" }
  seconds_after: { type: number, exclusiveMinimum: 0, maximum: 30 }
  folds: { type: integer, minimum: 3 }
  repeats: { type: integer, minimum: 1 }
  sensitivity: { type: number, minimum: 0.5, maximum: 1 }
  noise: { type: [string, "null"], minLength: 1 }
  copies:
    type: object
    additionalProperties: false
    properties:
      per_fault: &count { type: integer, minimum: 0 }
      to_learn: *count
      stretches: *count
  learning: { $ref: triage-learning.schema.yaml }
  keep_other_arrhythmias: { type: boolean }
  detector:
    type: object
    additionalProperties: false
    properties:
      annotated: { type: array, items: { type: string, minLength: 1 } }
      hold_out: { type: integer, minimum: 2 }
      steps:
        type: object
        additionalProperties: false
        properties:
          ecg: &steps { type: integer, minimum: 20 }
          pulse: *steps
