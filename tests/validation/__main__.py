import os

# Cases run side by side, so threads or progress bars inside each would only compete.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("TXRX_PROGRESS", "off")

from validation.runner import main

raise SystemExit(main())
