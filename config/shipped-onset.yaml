# Rebuilds the `onset` model that the package ships, from hospital A of the Challenge 2019:
#   snakemake --cores 2 ship_onset --configfile config/shipped-onset.yaml
# Put the zip (or a link to it) in the working folder. docs/onset-model.md says where to get it.
vital_sets:
  challenge2019_a: training_setA.zip
forecast:
  models: [onset]
