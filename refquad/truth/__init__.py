"""The true integral: the call, its result, and the certificate that `verify` checks."""
