import sys

from pdmpc.cli import main

sys.exit(main())
