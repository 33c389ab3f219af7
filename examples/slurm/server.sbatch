#!/bin/bash
#SBATCH --time=24:00:00 --signal=TERM@60 --requeue --open-mode=append
# A minute before the time limit, the run gets SIGTERM and stops with status 143.
srun asktell-mm run study.toml
status=$?
if [ $status -eq 143 ]; then scontrol requeue "$SLURM_JOB_ID"; fi
exit $status
