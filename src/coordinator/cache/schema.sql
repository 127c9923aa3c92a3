CREATE TABLE models (
    id INTEGER PRIMARY KEY,
    fingerprint BLOB NOT NULL,
    solver TEXT NOT NULL,         -- its name when it was first run
    offers_gradients INTEGER      -- NULL until it has been asked
);
CREATE TABLE layouts (
    id INTEGER PRIMARY KEY,
    names TEXT NOT NULL           -- JSON: {"inputs": [...], "variables": [...]}
);
CREATE TABLE rules (
    id INTEGER PRIMARY KEY,
    rule TEXT NOT NULL,
    output TEXT NOT NULL          -- its name when it was first read
);
-- No index on the key: it would double the pages written for each run.
CREATE TABLE runs (
    id INTEGER PRIMARY KEY,
    key BLOB NOT NULL,
    model INTEGER NOT NULL,
    layout INTEGER NOT NULL,
    point BLOB NOT NULL,          -- MessagePack: a number for each name of the layout
    readings BLOB NOT NULL,       -- MessagePack: [rule, value, resolution, gradient, origin] each
    failure TEXT,
    failed_rules BLOB,            -- MessagePack: the rules in force, when one of them failed
    seconds REAL,
    finished INTEGER NOT NULL     -- Unix time
);
CREATE TABLE starts (
    study BLOB PRIMARY KEY,
    points BLOB NOT NULL          -- MessagePack: the earlier points that this study began with
) WITHOUT ROWID;
