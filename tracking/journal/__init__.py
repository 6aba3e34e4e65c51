"""The journal of finished runs, and the study's folder around it."""
