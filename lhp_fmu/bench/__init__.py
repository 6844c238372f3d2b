"""Many runs: campaigns, comparisons and tuning."""
