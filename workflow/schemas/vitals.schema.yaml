description: Settings for reading vital signs.
$defs:
  set:
    type: object
    additionalProperties: false
    required: [path]
    properties:
      path: { type: string, minLength: 1 }
      role: { enum: [train, test] }
  vitals:
    type: object
    propertyNames: { pattern: "^[A-Za-z][A-Za-z0-9_]*$" }
    additionalProperties:
      type: [object, "null"]
      additionalProperties: false
      required: [item, high_item, low_item, range]
      properties:
        label: { type: string }
        name: { type: string }
        unit: { type: string }
        item: { type: integer }
        high_item: { type: integer }
        low_item: { type: integer }
        range: { type: array, items: { type: number }, minItems: 2, maxItems: 2 }
