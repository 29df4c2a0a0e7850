import sys

from phasewatch_edge.cli import main

sys.exit(main())
