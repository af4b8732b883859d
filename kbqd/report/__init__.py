"""The replication report: verdicts on the paper's claims, and the page that publishes them."""
