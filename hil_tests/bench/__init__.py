"""What each stage costs on a Cortex-M, beside other tools. `run.py` is the entry point."""
