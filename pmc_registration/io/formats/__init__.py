"""One module a cloud format. A reader takes a path, and raises ValueError rather than give a short cloud."""
