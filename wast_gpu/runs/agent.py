"""Whether `wandb agent` started this process. The command asks too, so this imports nothing heavy."""

import os


def under_agent() -> bool:
    """An agent names both its sweep and the run that it expects."""
    return bool(os.environ.get("WANDB_SWEEP_ID") and os.environ.get("WANDB_RUN_ID"))
