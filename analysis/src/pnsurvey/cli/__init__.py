"""The command pnsurvey-analyze."""
