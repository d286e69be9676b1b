"""``python -m bayeslca``."""

from bayeslca._cli import main

main()
