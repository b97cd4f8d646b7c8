import sys

from thermassim._cli import main

sys.exit(main())
