"""txrx against closed forms and outside sources. `make validate` writes docs/validation.md.

To add a case, put a `Case` in its subject's file and run `make validate`. A new subject is a file
with a `SUBJECT`, listed in `subjects.py`. Source values use NumPy and SciPy alone, or are published
numbers. txrx is used through its public names only.
"""
