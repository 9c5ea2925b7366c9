"""`python -m pmc_registration` is `pmc-registration`."""

from .cli.main import main

if __name__ == "__main__":
    main()
