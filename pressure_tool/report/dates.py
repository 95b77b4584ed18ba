"""The date that a page carries."""

import os
from datetime import UTC, date, datetime

from pressure_tool.errors import InputError, excerpt


def report_date() -> date:
    """Today, unless SOURCE_DATE_EPOCH fixes it, as for a reproducible build."""
    given = os.environ.get("SOURCE_DATE_EPOCH", "").strip()
    if not given:
        return date.today()
    try:
        return datetime.fromtimestamp(int(given), UTC).date()
    except (ValueError, OverflowError, OSError):
        raise InputError(
            f"SOURCE_DATE_EPOCH: '{excerpt(given)}' is no time. Give the whole seconds since 1970, or unset it."
        ) from None
