"""What a profile holds: the air, cloud boundaries, targets and liquid water path."""
