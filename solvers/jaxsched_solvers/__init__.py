"""One module per algorithm, each a pure `init` and `step`, and the driver that runs them all."""
