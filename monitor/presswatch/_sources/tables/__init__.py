"""Users' tables: CSV, other tools' exports and workbooks."""
