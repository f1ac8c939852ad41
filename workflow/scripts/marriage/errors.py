"""The library's error for a file, setting or service that is not as needed. Jobs raise it too.

A rule's fingerprint follows imports. Taken from its own module, the class does not make a job that
reads raw data depend on the solvers, as `import matchfn` would.
"""

from matchfn.errors import InputError

__all__ = ["InputError"]
