"""The self-contained page that gathers a study's findings, exhibits and diagnostics."""
