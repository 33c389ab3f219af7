"""A study on the real server."""

from concurrent.futures import Future
from threading import Thread

from asktell_mm import Choice, Optimizer, Study, run


def probe_problem(actions, budget, **options):
    variables = {"action": Choice(actions), "a": (-1, 1), "b": (1, 2)}
    options |= {"strategy": "paper", "budget": budget, "seed": 1}
    return Optimizer(variables, ["sum", "product"], constraints=["difference"], **options)


def serve(optimizer, server, folder):
    """The future history of a run, in a thread that cannot hang the tests."""
    history = Future()

    def target():
        try:
            with Study.open(folder / "study.db", optimizer) as study:
                run(study, server, retries=0, max_initial_failures=100, progress=False)
                history.set_result(study.history())
        except Exception as error:
            history.set_exception(error)

    Thread(target=target, daemon=True).start()
    return history
