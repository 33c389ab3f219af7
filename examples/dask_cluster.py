"""Evaluate on a Dask cluster. Run it again after a kill, and it resumes."""

from distributed import Client, LocalCluster

from asktell_mm import Optimizer, Study, run
from asktell_mm.testbed import sym_part

problem = sym_part()

if __name__ == "__main__":  # Dask's worker processes import this file
    optimizer = Optimizer(problem.bounds, objectives=2, budget=300, seed=1)
    with (
        LocalCluster(host="127.0.0.1", n_workers=2, dashboard_address=None) as cluster,
        Client(cluster) as client,
        Study.open("dask.db", optimizer) as study,
    ):
        result = run(study, problem, executor=client.get_executor())
    print(result.message)
