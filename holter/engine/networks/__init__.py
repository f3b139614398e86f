"""The recurrent networks: the GRU, the four models, and the file of their weights."""
