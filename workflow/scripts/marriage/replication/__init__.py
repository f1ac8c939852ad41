"""What lets others repeat a study: the record of its run, and its replication package."""
