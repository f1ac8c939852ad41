"""The error that stops a run before any job. Light, for the Snakefile."""


class SetupError(Exception):
    """The config, or a file that it names, is not as needed. The message gives the remedy.

    It is no `InputError`, since every start of Snakemake would then load NumPy and SciPy.
    """
