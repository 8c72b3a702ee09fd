type: object
additionalProperties: false
required: [extra_trees, boosted_trees, learning_rate, logistic_c, fewer_channels_weight]
properties:
  extra_trees: { type: integer, minimum: 1 }
  boosted_trees: { type: integer, minimum: 1 }
  learning_rate: { type: number, exclusiveMinimum: 0, maximum: 1 }
  logistic_c: { type: number, exclusiveMinimum: 0 }
  fewer_channels_weight: { type: number, minimum: 0, maximum: 1 }
