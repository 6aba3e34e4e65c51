"""To be deleted: import from pvcore.user_code.revision."""

from pvcore.user_code.revision import is_loose as is_loose
