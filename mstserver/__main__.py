"""`python -m mstserver` is the `mst` command."""

import sys

from mstserver.cli import main

sys.exit(main())
