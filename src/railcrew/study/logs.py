"""The log file of a job."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from railcrew.problem.errors import InputError


@contextmanager
def job_log(path: str) -> Iterator[None]:
    """Send progress and failures to `path`. Bad input ends the job with its message, and no traceback."""
    handler = logging.FileHandler(path, mode="w", encoding="utf-8")
    handler.setFormatter(logging.Formatter("%(asctime)s  %(message)s"))
    logger = logging.getLogger("railcrew")
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        logger.info("started")
        yield
        logger.info("finished")
    except (InputError, OSError) as error:
        logger.error("%s", error)
        sys.exit(f"railcrew: {error}")
    except Exception:
        logger.exception("failed")
        raise
    finally:
        logger.removeHandler(handler)
        handler.close()
