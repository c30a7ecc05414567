from hypothesis import settings

# Seeded and quick: a failure on one machine is a failure on all.
settings.register_profile(
    "book", derandomize=True, max_examples=30, deadline=None, database=None
)
settings.load_profile("book")
