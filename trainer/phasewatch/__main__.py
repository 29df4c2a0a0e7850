from phasewatch.cli import main

raise SystemExit(main())
