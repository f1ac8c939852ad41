"""What a matching function is, each of the paper's, and families of them."""
