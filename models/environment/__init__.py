"""The real Moon and its surroundings: gravity field, orientation, shadows and sunlight."""
