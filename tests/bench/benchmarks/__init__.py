"""One module per benchmark, with a one-line docstring and `run(bench: Bench) -> None`.

They are found by listing the folder. One with `IS_DEFAULT = False` runs only when it is named.
"""
