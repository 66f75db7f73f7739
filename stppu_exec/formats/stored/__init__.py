"""What the product writes for itself to read: plans and journals."""
