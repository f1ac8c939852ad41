"""Tables, figures and the report. They read result files and fit nothing."""
