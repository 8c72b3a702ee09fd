# Rebuilds the `history` model that the package ships, from MIMIC-II's alarm logs:
#   snakemake --cores 2 ship_history --configfile config/shipped-history.yaml
# Put the zip (or a link to it) in the working folder. docs/log-model.md says what it holds.
alarm_logs:
  mimic2: mimic2db.zip
