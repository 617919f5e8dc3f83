"""The coordinator: priorities, right of way and computation levels."""
