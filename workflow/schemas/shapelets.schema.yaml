type: object
additionalProperties: false
required: [alarm_types, repeats, protocol, search, sigma, confidence, sweep, repeats_per_job, threads]
properties:
  alarm_types:
    type: array
    minItems: 1
    uniqueItems: true
    items: { enum: [ASY, EBR, ETC, VTA, VFB] }
  repeats: { type: integer, minimum: 1 }
  protocol:
    type: object
    additionalProperties: false
    required: [partitions, split_by, max_per_class]
    properties:
      partitions: { type: integer, minimum: 2 }
      split_by: { enum: [patient, alarm] }
      max_per_class: { type: integer, minimum: 2 }
  search:
    type: object
    additionalProperties: false
    required: [min_length, max_length, deviations]
    properties:
      min_length: &length { type: integer, minimum: 3, maximum: 250 }
      max_length: *length
      deviations: { type: number, exclusiveMinimum: 0 }
  sigma: { enum: [all, matching] }
  confidence: &percent { type: number, minimum: 0, maximum: 100 }
  sweep: { type: array, uniqueItems: true, items: *percent }
  repeats_per_job: { type: integer, minimum: 1 }
  threads: { type: integer, minimum: 1 }
