"""Registration as the paper does it, apart from the tuned pipeline. `pmc_registration.paper` is its face."""
