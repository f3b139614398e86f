"""The offline methods of the papers in docs/papers.md."""
