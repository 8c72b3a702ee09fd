# Downloads the open data sets and runs the studies on them:
#   snakemake --cores 8 --configfile config/open-data.yaml
# config.yaml holds the address, the checksums and the number of retries.
download:
  sets: [chartevents, challenge2015]
