import sys

from thermassim.cli import main

sys.exit(main())
