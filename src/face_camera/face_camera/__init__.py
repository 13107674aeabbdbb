"""Pictures of the driver in, eye opening out. Only this package needs vision libraries."""
