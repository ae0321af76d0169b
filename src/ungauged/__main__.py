"""`python -m ungauged`."""

import sys

from ungauged.cli.main import main

sys.exit(main())
