"""Downloads, which are checked, resumed and never repeated."""
