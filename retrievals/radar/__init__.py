"""A radar without a lidar, made into what a categorize file holds."""
