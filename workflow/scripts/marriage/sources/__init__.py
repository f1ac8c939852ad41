"""Where the built-in studies' data come from: downloads, readers and the synthetic stand-in."""
