"""The kinds of number, and linear algebra over them."""
