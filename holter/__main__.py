from holter.cli import main

raise SystemExit(main())
