"""A job whose second bag kills the process that it runs in. Workers import it from here."""

import os
import time
from pathlib import Path

from pmc_registration.cli.bag.job import Job, Report

NAMES = [Path("a"), Path("deadly"), Path("b")]


class Deadly(Job):
    def report_on(self, path):
        time.sleep(0.3 if path.name == "deadly" else 1.0)
        return os._exit(7) if path.name == "deadly" else Report([path.name])
