"""The console of a run, as the logger plugin `matchfn`. Snakemake finds it by this package's name.

Snakemake imports it at every start, for any workflow, so it imports nothing else of this project.
"""

from snakemake_logger_plugin_matchfn.console import Console as LogHandler

__all__ = ["LogHandler"]
