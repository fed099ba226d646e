"""One folder for each question: how it is posed, searched, recounted and shown."""
