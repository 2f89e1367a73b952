"""The dispatcher's board and the technician's phone page, which `mst serve --http` serves as they lie here.

They are JavaScript modules that call the public API. `shared` follows a mission, `desk` is the board at `/`,
and `phone` is the page at `/phone`. Both take their look from the stylesheets of `mstserver.report`.
"""
