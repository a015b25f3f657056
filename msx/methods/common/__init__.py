"""What every method shares: the contract, options, outputs, statuses and results."""
