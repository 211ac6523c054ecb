"""`python -m txrx` is the `txrx` command."""

from txrx.cli import main

if __name__ == "__main__":
    main()
