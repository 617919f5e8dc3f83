"""How vehicles of the kind `road` pose their searches."""
