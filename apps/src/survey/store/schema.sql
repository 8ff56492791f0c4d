-- Format 2 of a survey, in a GeoPackage 1.3 (OGC 12-128r17). docs/surveys.md describes the tables.
PRAGMA application_id = 1196444487;
PRAGMA user_version = 10300;

CREATE TABLE gpkg_spatial_ref_sys (
    srs_name TEXT NOT NULL,
    srs_id INTEGER NOT NULL PRIMARY KEY,
    organization TEXT NOT NULL,
    organization_coordsys_id INTEGER NOT NULL,
    definition TEXT NOT NULL,
    description TEXT
);
CREATE TABLE gpkg_contents (
    table_name TEXT NOT NULL PRIMARY KEY,
    data_type TEXT NOT NULL,
    identifier TEXT UNIQUE,
    description TEXT DEFAULT '',
    last_change DATETIME NOT NULL DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ','now')),
    min_x DOUBLE,
    min_y DOUBLE,
    max_x DOUBLE,
    max_y DOUBLE,
    srs_id INTEGER REFERENCES gpkg_spatial_ref_sys (srs_id)
);
CREATE TABLE gpkg_geometry_columns (
    table_name TEXT NOT NULL UNIQUE REFERENCES gpkg_contents (table_name),
    column_name TEXT NOT NULL,
    geometry_type_name TEXT NOT NULL,
    srs_id INTEGER NOT NULL REFERENCES gpkg_spatial_ref_sys (srs_id),
    z TINYINT NOT NULL,
    m TINYINT NOT NULL,
    PRIMARY KEY (table_name, column_name)
);

CREATE TABLE campon_format (version INTEGER NOT NULL, store_id TEXT NOT NULL);
CREATE TABLE campon_published (
    broker TEXT NOT NULL,
    sensor TEXT NOT NULL,
    number INTEGER NOT NULL,
    PRIMARY KEY (broker, sensor)
);

CREATE TABLE runs (
    fid INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL,
    sensor TEXT NOT NULL,
    input TEXT NOT NULL,
    started DATETIME NOT NULL,
    seconds DOUBLE NOT NULL,
    level_estimated BOOLEAN NOT NULL,
    fingerprint TEXT,
    dbm_offset DOUBLE,
    level_lower_bound BOOLEAN
);
CREATE TABLE cells (
    fid INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL,
    system TEXT NOT NULL,
    band TEXT,
    arfcn INTEGER,
    channel_certain BOOLEAN NOT NULL,
    bsic INTEGER,
    mcc TEXT NOT NULL,
    mnc TEXT NOT NULL,
    lac INTEGER NOT NULL,
    ci INTEGER,
    first_heard DATETIME NOT NULL,
    last_heard DATETIME NOT NULL,
    first_run INTEGER,
    alerted DATETIME,
    marked_known BOOLEAN NOT NULL DEFAULT 0,
    read_since DATETIME,
    broadcast TEXT NOT NULL
);
CREATE INDEX cells_by_identity ON cells (mcc, mnc, ci);
CREATE TABLE presence (
    fid INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL,
    sensor TEXT NOT NULL,
    cell INTEGER NOT NULL REFERENCES cells (fid),
    first_heard DATETIME NOT NULL,
    last_heard DATETIME NOT NULL,
    latitude DOUBLE,
    longitude DOUBLE,
    snr_db DOUBLE,
    heard_share DOUBLE NOT NULL,
    gone BOOLEAN NOT NULL,
    UNIQUE (sensor, cell)
);
CREATE TABLE route (
    fid INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL,
    run INTEGER NOT NULL REFERENCES runs (fid),
    metres DOUBLE,
    interpolated BOOLEAN,
    geom POINT,
    time DATETIME NOT NULL,
    seconds DOUBLE NOT NULL,
    listened TEXT
);
CREATE TABLE measurements (
    fid INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL,
    cell INTEGER NOT NULL REFERENCES cells (fid),
    route INTEGER REFERENCES route (fid),
    bursts INTEGER NOT NULL DEFAULT 1,
    level_dbm DOUBLE,
    level_dbfs DOUBLE,
    level_estimated BOOLEAN,
    sinr_db DOUBLE,
    time DATETIME NOT NULL,
    sensor TEXT NOT NULL,
    interpolated BOOLEAN,
    geom POINT,
    c_over_i_db DOUBLE,
    rxqual INTEGER
);
CREATE TABLE decisions (
    fid INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL,
    run INTEGER NOT NULL REFERENCES runs (fid),
    time DATETIME NOT NULL,
    event TEXT NOT NULL,
    arfcn INTEGER,
    plmn TEXT,
    lac INTEGER,
    ci INTEGER,
    reason TEXT,
    clause TEXT,
    metres DOUBLE,
    interpolated BOOLEAN,
    geom POINT
);
CREATE TABLE events (
    fid INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL,
    time DATETIME NOT NULL,
    sensor TEXT NOT NULL,
    event TEXT NOT NULL,
    cell INTEGER REFERENCES cells (fid),
    run INTEGER REFERENCES runs (fid),
    series TEXT,
    number INTEGER,
    digest TEXT NOT NULL UNIQUE,
    geom POINT,
    line TEXT NOT NULL
);
CREATE INDEX events_by_sensor ON events (sensor, number);

INSERT INTO campon_format VALUES (2, lower(hex(randomblob(4))));
INSERT INTO gpkg_spatial_ref_sys VALUES
    ('Undefined Cartesian SRS', -1, 'NONE', -1, 'undefined', NULL),
    ('Undefined geographic SRS', 0, 'NONE', 0, 'undefined', NULL),
    ('WGS 84', 4326, 'EPSG', 4326,
     'GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]],PRIMEM["Greenwich",0],'
     || 'UNIT["degree",0.0174532925199433],AUTHORITY["EPSG","4326"]]', NULL);
INSERT INTO gpkg_contents (table_name, data_type, description, srs_id) VALUES
    ('measurements', 'features', 'Each cell''s local mean level. Where level_estimated is set, dBm are not calibrated', 4326),
    ('route', 'features', 'Where the sensor was, and which channels it listened to', 4326),
    ('decisions', 'features', 'Where a terminal would have changed cell or service, and why', 4326),
    ('events', 'features', 'The news', 4326),
    ('cells', 'attributes', 'The cells, and what each last broadcast', NULL),
    ('presence', 'attributes', 'Which sensor hears which cell', NULL),
    ('runs', 'attributes', 'The inputs that were added', NULL);
UPDATE gpkg_contents SET identifier = table_name;
INSERT INTO gpkg_geometry_columns
    SELECT table_name, 'geom', 'POINT', 4326, 0, 0 FROM gpkg_contents WHERE data_type = 'features';
