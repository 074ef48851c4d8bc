"""`python -m refquad`."""

from refquad.cli.main import console

if __name__ == "__main__":
    console()
