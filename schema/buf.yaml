# The schema of stored missions. It is internal, and stands apart from protos/ so that no client generates it.
version: v2
lint:
  use:
    - STANDARD
  except:
    # Enums mirror those of the domain, whose zero often has a meaning.
    - ENUM_ZERO_VALUE_SUFFIX
breaking:
  # Only numbers and types are stored, so a name may change along with its Python attribute.
  use:
    - WIRE
