"""The tables as they are now. A change here needs a migration; a test compares the two."""

import sqlalchemy as sa

metadata = sa.MetaData()

# SQLite numbers rows by itself only in a column of type INTEGER.
_Serial = sa.BigInteger().with_variant(sa.Integer, "sqlite")


def _table(name: str, *items: sa.schema.SchemaItem) -> sa.Table:
    serial = sa.Column("seq", _Serial, primary_key=True)
    return sa.Table(name, metadata, serial, *items, sqlite_autoincrement=True)


def _text(name: str, *, unique: bool = False, key: bool = False) -> sa.Column[str]:
    return sa.Column(name, sa.Text, nullable=False, unique=unique, primary_key=key)


def _time(name: str = "at_s") -> sa.Column[float]:
    return sa.Column(name, sa.Double, nullable=False)


def has_trigger(trigger: str) -> sa.TextClause:
    """Which stops an index holds. A query must say the same, word for word, to use it."""
    return sa.text(f"""body LIKE '%"trigger":"{trigger}"%'""")


settings = sa.Table("settings", metadata, _text("id", key=True), _text("press"), _text("body"))
stops = _table(
    "stops",
    _text("id", unique=True),
    _text("press"),
    _time(),
    _text("verdict"),
    _text("body"),
    sa.Index("stops_by_press", "press", "seq"),
    sa.Index("stops_by_time", "press", "at_s"),
    *(
        sa.Index(
            f"stops_by_{trigger}_verdict",
            *("press", "verdict", "at_s", "seq"),
            sqlite_where=has_trigger(trigger),
            postgresql_where=has_trigger(trigger),
        )
        for trigger in ("top", "guard", "emergency", "other")
    ),
)
trend = sa.Table(
    "trend",
    metadata,
    _text("press", key=True),
    *(sa.Column(name, sa.BigInteger, primary_key=True) for name in ("width_s", "bucket")),
    *(
        sa.Column(name, sa.BigInteger, nullable=False)
        for name in ("stops", "warning", "inconclusive", "unsafe", "timed")
    ),
    _text("stop_id"),
    *(
        sa.Column(name, sa.Double, nullable=False)
        for name in ("at_s", "sum_ms", "low_ms", "bound_ms")
    ),
    *(sa.Column(name, sa.Double) for name in ("time_ms", "high_ms")),
    sqlite_with_rowid=False,
)
coverage = sa.Table(
    "coverage",
    metadata,
    _text("press", key=True),
    sa.Column("from_s", sa.Double, primary_key=True),
    _time("to_s"),
)
curves = sa.Table(
    "curves",
    metadata,
    _text("stop_id", key=True),
    # Null for those that are kept for ever.
    sa.Column("ages_from_s", sa.Double),
    sa.Column("samples", sa.LargeBinary, nullable=False),
    sa.Index("curves_by_age", "ages_from_s"),
)
alarms = sa.Table(
    "alarms", metadata, _text("press", key=True), _text("code", key=True), _text("body")
)
alarm_changes = _table(
    "alarm_changes",
    _text("id", unique=True),
    _text("press"),
    _text("code"),
    _time(),
    _text("body"),
    sa.Index("alarm_changes_by_press", "press", "seq"),
)
outbox = _table(
    "outbox",
    _text("channel"),
    _text("topic"),
    _text("body"),
    sa.Index("outbox_by_channel", "channel", "seq"),
)
commands = _table(
    "commands", _text("press"), _text("body"), _text("state"), _text("outcome"), _time()
)
memos = sa.Table(
    "memos", metadata, _text("press", key=True), _text("kind", key=True), _text("body")
)
stop_tests = _table(
    "stop_tests",
    _text("id", unique=True),
    _text("press"),
    _text("body"),
    sa.Index("stop_tests_by_press", "press", "seq"),
)
audit = _table(
    "audit",
    sa.Column("press", sa.Text),
    _text("action"),
    _time(),
    _text("body"),
    _text("digest", unique=True),
    sa.Index("audit_by_press", "press", "action", "seq"),
)
users = sa.Table("users", metadata, _text("name", key=True), _text("role"), _text("password_hash"))
# Browser sessions and API tokens. Only a digest is kept, so the database gives none away.
tokens = sa.Table(
    "tokens",
    metadata,
    _text("digest", key=True),
    _text("user_name"),
    _text("kind"),
    _text("label"),
    _time(),
    sa.Column("expires_s", sa.Double),
)

# For monitors that share the database, each known by the id of its spool.
monitors = sa.Table("monitors", metadata, _text("instance", key=True), _time("seen_s"))
claims = sa.Table(
    "claims",
    metadata,
    _text("press", key=True),
    _text("instance", key=True),
    _text("status"),
    _text("settings"),
)
archived = sa.Table(
    "archived",
    metadata,
    _text("instance", key=True),
    sa.Column("seq", sa.BigInteger, nullable=False),
)
