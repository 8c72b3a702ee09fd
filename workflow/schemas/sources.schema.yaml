$schema: https://json-schema.org/draft/2020-12/schema
description: Settings for reading alarm logs, and for downloading and simulating data.
$defs:
  alarm_log:
    type: object
    additionalProperties: false
    required: [path]
    properties:
      path: { type: string, minLength: 1 }
      role: { enum: [train, test] }
      columns: { $ref: "vitals.schema.yaml#/$defs/set/properties/columns" }
      priorities: { $ref: "vitals.schema.yaml#/$defs/set/properties/columns" }
      keep_repeated_rows: { type: boolean }
      stays: { type: [string, "null"], minLength: 1 }
      vocabulary: { type: [string, "null"], minLength: 1 }
      duration_format: { enum: ["mm:ss", "hh:mm", null] }
      encoding: { type: [string, "null"] }
      time_zone: { type: [string, "null"] }
      time_unit: { $ref: "vitals.schema.yaml#/$defs/set/properties/time_unit" }
      date_order: { $ref: "vitals.schema.yaml#/$defs/set/properties/date_order" }
  download:
    type: object
    additionalProperties: false
    required: [sets, base_url, retries, timeout, checksums]
    properties:
      sets:
        type: array
        uniqueItems: true
        items: { enum: [chartevents, challenge2015] }
      base_url: { type: string, pattern: "^https?://." }
      retries: { type: integer, minimum: 0, maximum: 100 }
      timeout: { type: number, exclusiveMinimum: 0 }
      checksums:
        type: object
        additionalProperties: false
        required: [chartevents, challenge2015]
        properties:
          chartevents: &sha256 { type: string, pattern: "^[0-9a-fA-F]{64}$" }
          challenge2015: *sha256
  simulate:
    type: object
    additionalProperties: false
    properties:
      chartevents:
        type: object
        additionalProperties: false
        required: [patients]
        properties:
          patients: { type: integer, minimum: 1, maximum: 100000 }
      alarm_log:
        type: object
        additionalProperties: false
        required: [stays]
        properties:
          stays: { type: integer, minimum: 1, maximum: 100000 }
      challenge2015:
        type: object
        additionalProperties: false
        required: [alarms]
        properties:
          alarms: &alarm_counts
            type: object
            additionalProperties: false
            properties:
              ASY: &true_and_false
                type: array
                minItems: 2
                maxItems: 2
                items: { type: integer, minimum: 0, maximum: 1000 }
              EBR: *true_and_false
              ETC: *true_and_false
              VTA: *true_and_false
              VFB: *true_and_false
      mimic2:
        type: object
        additionalProperties: false
        required: [alarms, records]
        properties:
          alarms: *alarm_counts
          records: { type: integer, minimum: 1, maximum: 1000 }
