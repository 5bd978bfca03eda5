"""Arrays, kernels, devices, progress, and the parts that networks share."""
