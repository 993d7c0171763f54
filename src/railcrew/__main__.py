from railcrew.cli import main

raise SystemExit(main())
