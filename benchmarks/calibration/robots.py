"""`bag --calibrate` on the front and rear lasers of a real robot, which share 2% of their returns."""

import json
import subprocess
import sys

import numpy as np

from pmc_registration.geometry.poses import planar_pose, pose_error
from scenarios.pairs import data_folder

from ..markdown import Table

PUBLISHED = planar_pose(-0.92, 0, np.pi)
FLAGS = "--source /hokuyo_back_scan --target /scan --odom-topic /guardian_node/odom --calibrate --json"


def main() -> None:
    table = Table("Against the published mounting", ["bag", "accepted", "degrees", "cm", "σ degrees", "σ cm"])
    for bag in sorted((data_folder() / "robots" / "guardian").glob("*.bag")):
        words = [sys.executable, "-m", "pmc_registration", "bag", str(bag), *FLAGS.split()]
        last = json.loads(subprocess.run(words, capture_output=True, text=True).stdout.splitlines()[-1])
        pose, sigmas = np.array(last["transform"]), np.sqrt(np.diag(last["covariance"]))
        pose[2, 3] = 0
        degrees, metres = pose_error(pose, PUBLISHED)
        spread = float(np.degrees(sigmas[5])), 100 * float(np.hypot(*sigmas[:2]))
        table.row(bag.stem, last["accepted"], degrees, 100 * metres, *spread)


if __name__ == "__main__":
    main()
