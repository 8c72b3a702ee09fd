usage:
  mandatory-flags:
    desc: None are needed. Without a data path the workflow runs on simulated data.
    flags: ""
  software-stack-deployment:
    conda: true
    apptainer: false
    apptainer+conda: false
  report: true
