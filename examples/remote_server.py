"""Hand out trials to any number of remote_worker.py. Run it again after a kill, and it resumes.

python remote_server.py [ADDRESS]
"""

import sys

from asktell_mm import Optimizer, Study, remote, run

address = sys.argv[1] if len(sys.argv) > 1 else "tcp://127.0.0.1:5555"

optimizer = Optimizer({"offset": (-3, 3)}, ["cost", "error"], budget=300, seed=1)
with Study.open("remote.db", optimizer) as study, remote.Server(address) as server:
    print("Listening on", server.address, flush=True)
    result = run(study, server)
print(result.message)
