"""The simulated driver, board and car, and what plays or writes them."""
