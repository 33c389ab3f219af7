"""Evaluate on MPI ranks: rank 0 runs the study, and the others evaluate.

mpiexec -n 3 python -m mpi4py.futures mpi_pool.py
"""

from mpi4py.futures import MPIPoolExecutor

from asktell_mm import Optimizer, Study, run
from asktell_mm.testbed import sym_part

problem = sym_part()

if __name__ == "__main__":  # the other ranks import this file
    optimizer = Optimizer(problem.bounds, objectives=2, budget=300, seed=1)
    with MPIPoolExecutor() as pool, Study.open("mpi.db", optimizer) as study:
        result = run(study, problem, executor=pool)
    print(result.message)
