"""Indexes for the list of stops. No row changes."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    for trigger in ("top", "guard", "emergency", "other"):
        where = sa.text(f"""body LIKE '%"trigger":"{trigger}"%'""")
        op.create_index(
            f"stops_by_{trigger}_verdict",
            "stops",
            ["press", "verdict", "at_s", "seq"],
            sqlite_where=where,
            postgresql_where=where,
        )
