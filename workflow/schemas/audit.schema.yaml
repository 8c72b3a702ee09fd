$schema: https://json-schema.org/draft/2020-12/schema
description: Settings of the audit of alarm logs.
type: object
additionalProperties: false
properties:
  first_day: &day { type: [string, "null"] }
  last_day: *day
  unit: { type: [string, number, "null"] }
  shift_hours: { type: array, minItems: 1, items: { type: number, minimum: 0, maximum: 24 } }
  policy: { type: [string, "null"] }
  # A number, or a list of them.
  hold_off_minutes: &amounts
    type: [number, array]
    minimum: 0.001
    maximum: 1440
    items: { type: number, minimum: 0.001, maximum: 1440 }
  unless_worse_minutes: *amounts
  wider_limits_steps: *amounts
  delay_seconds: *amounts
  steps:
    type: object
    additionalProperties: { type: [number, "null"], exclusiveMinimum: 0 }
  show_ids: { type: boolean }
