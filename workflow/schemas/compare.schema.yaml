$schema: https://json-schema.org/draft/2020-12/schema
description: Settings of the comparison of two periods of an alarm log.
type: object
additionalProperties: false
properties:
  change: &day { type: [string, "null"] }
  first_day: *day
  last_day: *day
  unit: &unit { type: [string, integer, "null"] }
  control: *unit
  logs: { type: array, items: { type: [string, integer] } }
  check:
    type: object
    additionalProperties: false
    properties:
      stays: { type: array, minItems: 1, items: { type: integer, minimum: 5, maximum: 100000 } }
      splits: { type: integer, minimum: 1, maximum: 100000 }
      planted_ratio: { type: number, exclusiveMinimum: 0, exclusiveMaximum: 1 }
