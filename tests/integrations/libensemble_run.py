"""Run libEnsemble twice, the second time from the first one's history."""

import pickle
import sys
from pathlib import Path

from asktell_mm.integrations.gest import Generator
from tests.integrations.problem import PROBLEM, simulate


def run(n, earlier=None):
    # Here, because pytest imports this file for doctests even where libEnsemble is missing.
    from libensemble import Ensemble
    from libensemble.alloc_funcs.start_only_persistent import only_persistent_gens
    from libensemble.specs import AllocSpecs, ExitCriteria, GenSpecs, LibeSpecs, SimSpecs

    generator = Generator(PROBLEM, budget=500, seed=1)
    ensemble = Ensemble(
        libE_specs=LibeSpecs(nworkers=2, gen_on_manager=True, final_gen_send=True),
        gen_specs=GenSpecs(generator=generator, vocs=PROBLEM, initial_batch_size=4),
        sim_specs=SimSpecs(simulator=simulate, vocs=PROBLEM),
        alloc_specs=AllocSpecs(
            alloc_f=only_persistent_gens, user={"async_return": sys.argv[1] == "asynchronous"}
        ),
        exit_criteria=ExitCriteria(sim_max=n),
        H0=earlier,
    )
    history, _, flag = ensemble.run()
    assert flag == 0
    return history[history["sim_ended"]], generator.result()


if __name__ == "__main__":
    first = run(500)
    Path("runs.pickle").write_bytes(pickle.dumps([first, run(8, first[0])]))
