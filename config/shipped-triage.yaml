# Rebuilds the `triage` model that the package ships, its beat detector, and the figures of its card:
#   snakemake --cores 2 triage ship_triage --configfile config/shipped-triage.yaml
# Put the zips (or links to them) in the working folder. docs/triage-model.md names their sources.
seeds: 5 # for the figures; the model is calibrated on the first
challenge2015: training.zip
alarm_sets:
  vfdb: vfdb.zip
  mitdb: mitdb.zip
triage:
  noise: nstdb.zip
  repeats: 1
  detector:
    annotated: [mitdb.zip, svdb.zip, vfdb.zip]
