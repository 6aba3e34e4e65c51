"""The sections of a report, and their parts. ``section(view)`` of a module makes one."""
