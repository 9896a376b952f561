"""The kernel of each processor, which keeps to `fdfkernels.contract`."""
