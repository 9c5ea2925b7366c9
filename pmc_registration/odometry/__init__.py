"""One sensor's scans on their way: `Scan`, extrinsics, deskewing, the drift model and scan matching."""
