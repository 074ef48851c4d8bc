"""Classical control variates, with and without the median of means."""
