"""Say how to install an optional dependency that is missing."""

from importlib import import_module


def require(module: str, extra: str) -> None:
    try:
        import_module(module)
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(
            f"this needs the {extra!r} extra, asktell-mm[{extra}]; "
            f'in a clone of asktell-mm, run: pip install ".[{extra}]"',
            name=error.name,
        ) from error
