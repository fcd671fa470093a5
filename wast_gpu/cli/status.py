"""Exit statuses, and one message for whatever went wrong."""

import errno
import sys

from wast_gpu.errors import InputError
from wast_gpu.words import wrapped

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130


def complain(error: Exception, job: str = "wast") -> int:
    """Says what went wrong, and gives the exit status for it."""
    message = str(error)
    if isinstance(error, MemoryError):
        message = (
            "Out of memory. What a run needs grows with its nodes, its traits and its chains, which "
            "data.keep_nodes, data.sample and sampler.chains set."
        )
    elif isinstance(error, OSError) and error.strerror:
        message = f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror}."
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            message = (
                f"Cannot write {message} The disk is full, or a limit is reached. Earlier files are whole: "
                "make room, and `wast resume` goes on from the last checkpoint."
            )
    print(wrapped(f"{job}: {message}", sys.stderr), file=sys.stderr)
    return BAD_INPUT if isinstance(error, InputError) else FAILED
