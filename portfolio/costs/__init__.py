"""The cheapest among the plans of one makespan: prices, a formula, and two searches."""
