"""One module per benchmark, with a one-line docstring and `run(bench: Bench) -> None`.

They are found by listing the folder.
"""
