# @package _global_
# The jobs of a multirun as one Slurm array. Set a site's keys on the command line, such as
# hydra.launcher.partition=short hydra.launcher.cpus_per_task=8 hydra.launcher.mem_gb=12.
defaults:
  - override /hydra/launcher: submitit_slurm
hydra:
  launcher:
    cpus_per_task: 1
    timeout_min: 60
    max_num_timeout: 1000  # a requeued job goes on from its stored blocks
