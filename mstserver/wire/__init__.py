"""Between the outside and the domain: protobuf messages in and out, and the parts that a store keeps."""
