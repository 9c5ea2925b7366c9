"""The registration node, whose work on a cloud in the frame `held` stays in flight until a file exists.

No cloud is large enough to stand in for this: DDS may deliver the next message seconds late.
"""

import sys
import time
from pathlib import Path

from pmc_registration.ros.common.clouds import ReceivedCloud
from pmc_registration.ros.registration_node import main

release, prepared = Path(sys.argv.pop(1)), ReceivedCloud.prepared


def prepared_once_released(cloud, settings):
    if cloud.header.frame_id == "held":
        print("holding", flush=True)
        while not release.exists():
            time.sleep(0.01)
    return prepared(cloud, settings)


ReceivedCloud.prepared = prepared_once_released
sys.exit(main())
