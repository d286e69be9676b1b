"""Progress goes to the ``bayeslca`` logger at level INFO; the command line shows it live."""

import logging

log = logging.getLogger("bayeslca")
