description: Settings for reading waveforms.
$defs:
  set:
    type: object
    additionalProperties: false
    required: [path]
    properties:
      path: { type: string, minLength: 1 }
      role: { enum: [train, test] }
      labels: { type: array, items: { type: string, minLength: 1 } }
  waveforms:
    type: object
    additionalProperties: false
    required: [skip_unreadable, true_codes, false_codes]
    properties:
      skip_unreadable: { type: boolean }
      true_codes: &codes
        type: array
        minItems: 1
        items: { type: integer, minimum: 0, maximum: 255 }
      false_codes: *codes
      stretches_per_record: { type: integer, minimum: 0 }
      time_error: { type: number, minimum: 0, maximum: 86400 }
