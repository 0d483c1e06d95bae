"""Options, filters, priors, and what the process may use."""
