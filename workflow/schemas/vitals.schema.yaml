description: Settings for reading vital signs.
$defs:
  set:
    type: object
    additionalProperties: false
    required: [path]
    properties:
      path: { type: string, minLength: 1 }
      role: { enum: [train, test] }
      patients: { type: string, minLength: 1 }
      columns: &names
        type: object
        additionalProperties:
          type: [string, number, array, "null"]
          items: { type: [string, number] }
      codes: *names
      time_unit: { enum: [milliseconds, seconds, minutes, hours, days, null] }
      date_order: { enum: [day_first, month_first, null] }
      time_zone: { type: [string, "null"] }
      encoding: { type: [string, "null"] }
      drop_zeros: { type: [boolean, "null"] }
      carevue: { type: boolean }
      assumed_limits: { $ref: "#/$defs/assumed_limits" }
  assumed_limits:
    type: object
    additionalProperties:
      type: [object, "null"]
      additionalProperties: false
      properties:
        low: { type: [number, "null"] }
        high: { type: [number, "null"] }
  vitals:
    type: object
    propertyNames: { pattern: "^[A-Za-z][A-Za-z0-9_]*$" }
    additionalProperties:
      type: [object, "null"]
      additionalProperties: false
      required: [range]
      properties:
        label: { type: string }
        name: { type: string }
        unit: { type: string }
        item: &items { type: [integer, array, "null"], items: { type: integer } }
        high_item: *items
        low_item: *items
        range: { type: array, items: { type: number }, minItems: 2, maxItems: 2 }
