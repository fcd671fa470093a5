"""What is known of the nodes and of the ways between them."""
