from .result import Result


def noisy_looking(result: Result) -> dict[str, float]:
    return {}
