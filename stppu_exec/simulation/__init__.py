"""Runs missions with no robot: in one situation, or in many beside other executives."""
