"""`python -m pnsurvey` is pnsurvey-analyze."""

import sys

from pnsurvey.cli.main import main

sys.exit(main())
