type: object
additionalProperties: false
required: [seconds, experiments, subset_folds, type_folds, inner_folds, compare_losses, training]
properties:
  seconds: { type: number, minimum: 0.8, maximum: 90 }
  experiments:
    type: object
    additionalProperties: false
    required: [subset_all, subset_VTA, ASY, EBR, ETC, VTA, VFB]
    properties:
      subset_all: &any_signals
        type: array
        uniqueItems: true
        items: { enum: [II, ABP, PPG, fused] }
      subset_VTA: *any_signals
      ASY: &lead_ii
        type: array
        uniqueItems: true
        items: { enum: [II] }
      EBR: *lead_ii
      ETC: *lead_ii
      VTA: *lead_ii
      VFB: *lead_ii
  subset_folds: { type: integer, minimum: 2 }
  type_folds: { type: integer, minimum: 2 }
  inner_folds: { type: integer, minimum: 2 }
  compare_losses:
    type: object
    additionalProperties: false
    required: [experiment, losses]
    properties:
      experiment: { enum: [subset_all, subset_VTA, ASY, EBR, ETC, VTA, VFB] }
      losses:
        type: array
        uniqueItems: true
        items: &loss { enum: [mfe, msfe, mse] }
  training:
    type: object
    additionalProperties: false
    required:
      - loss
      - epochs
      - earliest_epoch
      - patience
      - batch_size
      - learning_rate
      - dropout
      - l2
      - first_mean_square
      - initialisation
    properties:
      loss: *loss
      epochs: { type: integer, minimum: 1 }
      earliest_epoch: { type: integer, minimum: 1 }
      patience: { type: integer, minimum: 1 }
      batch_size: { type: integer, minimum: 1 }
      learning_rate: { type: number, exclusiveMinimum: 0, maximum: 1 }
      dropout: { type: number, minimum: 0, exclusiveMaximum: 1 }
      l2: { type: number, minimum: 0, maximum: 1 }
      first_mean_square: { type: number, minimum: 0 }
      initialisation: { enum: [glorot, band_pass] }
