"""`python -m stratawave`."""

from stratawave.pipeline._cli import main

if __name__ == "__main__":
    main()
