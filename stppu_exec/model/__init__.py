"""What a mission is: frozen values that every other layer reads."""
