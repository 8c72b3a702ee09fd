"""What any job may need from its process: paths, versions, locks, kernels and progress."""
