"""The store's format. A released step is never edited: a change is one more step.

Times are microseconds since 1970, except `outbox.queued`, which is in seconds.
"""

#: Marks the file as ours: "OVFL".
APPLICATION_ID = 0x4F56464C

_FORMAT_1 = (
    # Lists of names and flag reasons repeat from result to result, so each is kept once.
    "CREATE TABLE texts (id INTEGER PRIMARY KEY, text TEXT NOT NULL UNIQUE)",
    """CREATE TABLE streams (
        id INTEGER PRIMARY KEY, instrument TEXT NOT NULL, stream TEXT NOT NULL,
        UNIQUE (instrument, stream))""",
    """CREATE TABLE results (
        id INTEGER PRIMARY KEY, stream INTEGER NOT NULL, start INTEGER NOT NULL,
        end INTEGER NOT NULL, revision INTEGER NOT NULL, digest BLOB NOT NULL,
        names INTEGER NOT NULL, words INTEGER NOT NULL,
        numbers BLOB NOT NULL, flags BLOB NOT NULL, reasons BLOB NOT NULL)""",
    "CREATE UNIQUE INDEX results_by_stream ON results (stream, start)",
    "CREATE INDEX results_by_time ON results (start)",
    "CREATE TABLE profiles (id INTEGER PRIMARY KEY, names INTEGER NOT NULL, data BLOB NOT NULL)",
    "CREATE TABLE curves (id INTEGER PRIMARY KEY, names INTEGER NOT NULL, data BLOB NOT NULL)",
    """CREATE TABLE provisional (
        instrument TEXT NOT NULL, stream TEXT NOT NULL, document TEXT NOT NULL,
        PRIMARY KEY (instrument, stream))""",
    """CREATE TABLE alert_events (
        id INTEGER PRIMARY KEY, name TEXT NOT NULL, instrument TEXT NOT NULL, state TEXT NOT NULL,
        time INTEGER NOT NULL, value REAL, message TEXT NOT NULL, stream TEXT NOT NULL,
        severity TEXT NOT NULL, source TEXT NOT NULL, muted INTEGER NOT NULL, window INTEGER)""",
    "CREATE INDEX alert_events_by_window ON alert_events (instrument, window)",
    "CREATE INDEX alert_events_by_time ON alert_events (time)",
    # What the rules remembered after each window, so that a late one can be put in its place.
    """CREATE TABLE alert_memory (
        instrument TEXT NOT NULL, start INTEGER NOT NULL, stream TEXT NOT NULL,
        memory TEXT NOT NULL, PRIMARY KEY (instrument, start, stream)) WITHOUT ROWID""",
    """CREATE TABLE active_alerts (
        name TEXT NOT NULL, instrument TEXT NOT NULL, state TEXT NOT NULL,
        time INTEGER NOT NULL, value REAL, message TEXT NOT NULL, stream TEXT NOT NULL,
        severity TEXT NOT NULL, source TEXT NOT NULL,
        announced INTEGER NOT NULL, acknowledged INTEGER NOT NULL,
        PRIMARY KEY (name, instrument))""",
    """CREATE TABLE actions (
        id INTEGER PRIMARY KEY, action TEXT NOT NULL, name TEXT, instrument TEXT,
        time INTEGER NOT NULL, until INTEGER, operator TEXT NOT NULL, note TEXT NOT NULL)""",
    "CREATE TABLE state (key TEXT PRIMARY KEY, value TEXT NOT NULL)",
    # An id is never used again, so that a late acknowledgement cannot settle another message.
    """CREATE TABLE outbox (
        id INTEGER PRIMARY KEY AUTOINCREMENT, sink TEXT NOT NULL, kind TEXT NOT NULL, slot TEXT,
        queued REAL NOT NULL, rejection TEXT, document BLOB NOT NULL)""",
    "CREATE INDEX outbox_by_sink ON outbox (sink, rejection, id, queued)",
    "CREATE INDEX outbox_by_slot ON outbox (sink, kind, slot) WHERE slot IS NOT NULL",
)

#: Step n holds the statements that turn format n into format n + 1. Format 0 is an empty file.
MIGRATIONS: tuple[tuple[str, ...], ...] = (_FORMAT_1,)
