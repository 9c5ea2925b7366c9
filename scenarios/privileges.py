"""What to put before a command so that it runs as on most robots, with no right to real-time priority."""

import os

UNPRIVILEGED = ["prlimit", "--rtprio=0", *["setpriv", "--bounding-set=-sys_nice"] * (os.geteuid() == 0)]
