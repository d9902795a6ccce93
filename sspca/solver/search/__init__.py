"""Looking for good supports. policy.py decides the steps, and driver.py takes them."""
