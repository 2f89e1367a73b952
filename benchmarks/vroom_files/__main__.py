import sys

from benchmarks.vroom_files import main

sys.exit(main())
