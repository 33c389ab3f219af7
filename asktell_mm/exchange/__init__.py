"""Trials out and results in, as files: `ask`, `tell`, `import`, `reopen` and `export --all`."""
