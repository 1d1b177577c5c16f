"""What a user describes: a population, its mutations and its life cycle."""
