#!/bin/bash
#SBATCH --time=04:00:00 --array=1-64 --requeue
# The argument is the server's node. The patience must outlast the server's wait in the queue.
srun asktell-mm worker "tcp://$1:5555" --study study.toml --keys keys/worker --patience 7200
