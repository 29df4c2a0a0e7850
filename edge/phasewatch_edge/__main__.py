import sys

from phasewatch_edge.commands.run import main

sys.exit(main())
