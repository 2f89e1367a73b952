"""Between the outside and the domain: reads and validates protobuf messages, and writes them."""
