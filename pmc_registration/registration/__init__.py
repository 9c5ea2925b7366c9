"""From two clouds to a pose with a verdict, one module a stage."""
