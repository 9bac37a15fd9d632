"""HTML: the report, and what a notebook shows. Users' text reaches a page only through escaping."""
