from sbml_regions.cli import main

raise SystemExit(main())
