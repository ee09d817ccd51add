"""The batched functions. Each checks its arguments, and runs on the backend that is asked for."""
