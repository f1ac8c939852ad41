"""The application: data sources, specifications, fits, tables and figures."""
