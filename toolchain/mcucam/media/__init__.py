"""Pictures in and out: images, folders and videos."""
