"""What tuning searches, how it scores a trial, and what its outcome means.

Importing this package loads nothing: workers need only its ``scoring``.
"""
