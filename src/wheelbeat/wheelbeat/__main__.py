"""`python -m wheelbeat`."""

import sys

from wheelbeat.cli import main

sys.exit(main())
