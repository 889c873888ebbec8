PRAGMA foreign_keys=OFF;
BEGIN TRANSACTION;
CREATE TABLE studies (
    id         INTEGER PRIMARY KEY,
    name       TEXT NOT NULL UNIQUE,
    definition TEXT NOT NULL,     -- the `study` mapping of a study file, as JSON
    created    INTEGER NOT NULL
) STRICT;
INSERT INTO studies VALUES(1,'test','{"name":"test","goal":"maximize","budget":14,"seed":5,"method":{"base":"I+XA+TR","acquisition":"lcb"},"floor":100.0,"parameters":[{"name":"rate","low":0.00001,"high":0.1,"scale":"log"},{"name":"layers","type":"int","low":1.0,"high":10.0,"step":3.0},{"name":"mixed","choices":[1,"1",true,"a b",2.5]},{"name":"shape","low":-1.0,"high":1.0,"step":0.1,"count":2}],"anchors":[{"at":{"rate":0.001,"shape":[null,0.5]},"weight":2.0}],"objective":"external","noisy":true,"initial":4,"batch_size":null,"max_parallel":8,"max_attempts":1,"stop":{"target":99.0,"patience":50,"time":"1h","failures":5}}',1797739703474);
CREATE TABLE progress (
    study           INTEGER PRIMARY KEY REFERENCES studies ON DELETE CASCADE,
    mode            TEXT NOT NULL,    -- active, paused, stopped, or the rule that ended it
    elapsed         INTEGER NOT NULL,
    resumed_results INTEGER NOT NULL, -- the stop rules ignore this many results
    resumed_elapsed INTEGER NOT NULL, -- and this much of `elapsed`
    exhausted       INTEGER NOT NULL, -- the space has no more points
    checkpoint      TEXT,             -- the optimizer's warm start, as JSON
    warnings        TEXT NOT NULL     -- a JSON array
) STRICT;
INSERT INTO progress VALUES(1,'paused',11211,0,0,0,'{"asked":8,"design":3,"fitted":7,"warm":[[1140,1143,1143,1143,1134,-12000,-2301,4633,-6331]]}','[]');
CREATE TABLE trials (
    study        INTEGER NOT NULL REFERENCES studies ON DELETE CASCADE,
    trial        INTEGER NOT NULL,
    state        TEXT NOT NULL,    -- queued, running, completed, failed or excluded
    origin       TEXT NOT NULL,    -- suggested, enqueued or imported
    value        REAL,
    failure      TEXT,
    error_output TEXT,
    given_up     INTEGER NOT NULL, -- failed for lost workers: a late report may still replace it
    sequence     INTEGER,          -- the result's place in order of arrival, from 0
    created      INTEGER NOT NULL,
    finished     INTEGER,
    ratio        REAL,             -- the model's anchor ratio when it chose the point
    trust_region REAL,             -- and the side of its trust region
    metrics      TEXT,             -- a JSON object
    params       TEXT NOT NULL,    -- a JSON object, in the user's units
    PRIMARY KEY (study, trial)
) STRICT;
INSERT INTO trials VALUES(1,1,'completed','imported',-7.25,NULL,NULL,0,0,1797739705625,1797739705625,NULL,NULL,'{}','{"rate":0.1,"layers":4,"mixed":"a b","shape":[0.3,-1.0]}');
INSERT INTO trials VALUES(1,2,'completed','suggested',0.20999999999999999222,NULL,NULL,0,1,1797739705847,1797739706192,NULL,NULL,'{"cost":2.0}','{"rate":0.001,"layers":7,"mixed":true,"shape":[0.0,0.5]}');
INSERT INTO trials VALUES(1,3,'excluded','suggested',0.30999999999999999777,NULL,NULL,0,2,1797739706484,1797739707116,NULL,NULL,'{"cost":3.0}','{"rate":0.0010000000000000002,"layers":7,"mixed":true,"shape":[0.0,0.0]}');
INSERT INTO trials VALUES(1,4,'completed','suggested',0.40999999999999997557,NULL,NULL,0,3,1797739707232,1797739707371,NULL,NULL,'{"cost":4.0}','{"rate":0.038986714129219044,"layers":4,"mixed":"1","shape":[0.6,-0.5]}');
INSERT INTO trials VALUES(1,5,'completed','suggested',0.51000000000000000888,NULL,NULL,0,4,1797739707606,1797739708375,0.097928837224338885492,0.8000000000000000444,'{"cost":5.0}','{"rate":0.0006950174396151892,"layers":7,"mixed":true,"shape":[0.0,0.5]}');
INSERT INTO trials VALUES(1,6,'completed','suggested',0.60999999999999998667,NULL,NULL,0,5,1797739708715,1797739709251,0.09788453349706170703,0.8000000000000000444,'{"cost":6.0}','{"rate":0.0004285702537029712,"layers":7,"mixed":true,"shape":[0.0,0.6]}');
INSERT INTO trials VALUES(1,7,'failed','suggested',NULL,'out of memory','',0,6,1797739710210,1797739710595,0.097881276403424768983,0.8000000000000000444,'{}','{"rate":0.00030601555169187917,"layers":7,"mixed":true,"shape":[0.0,0.7]}');
INSERT INTO trials VALUES(1,8,'failed','suggested',NULL,'every worker that took it was lost','',1,7,1797739711090,1797739711278,0.10017027341467719947,0.8000000000000000444,'{}','{"rate":0.006289846586519535,"layers":7,"mixed":true,"shape":[0.0,0.5]}');
INSERT INTO trials VALUES(1,9,'running','suggested',NULL,NULL,NULL,0,NULL,1797739712634,NULL,0.10016019087080653415,0.8000000000000000444,NULL,'{"rate":0.00006813193271464338,"layers":7,"mixed":true,"shape":[0.2,0.2]}');
INSERT INTO trials VALUES(1,10,'queued','enqueued',NULL,NULL,NULL,0,NULL,1797739714266,NULL,NULL,NULL,NULL,'{"rate":0.00001,"layers":10,"mixed":true,"shape":[0.0,0.1]}');
CREATE TABLE attempts (
    study    INTEGER NOT NULL REFERENCES studies ON DELETE CASCADE,
    trial    INTEGER NOT NULL,
    attempt  INTEGER NOT NULL, -- from 1
    worker   TEXT NOT NULL,
    lease    TEXT NOT NULL,
    duration INTEGER NOT NULL, -- the silence that the lease allows
    started  INTEGER NOT NULL,
    ended    INTEGER,
    ending   TEXT,             -- reported, released, lost or superseded
    PRIMARY KEY (study, trial, attempt)
) STRICT, WITHOUT ROWID;
INSERT INTO attempts VALUES(1,2,1,'desk:ask','0c0567e3142eafcc10e32ab00c392ebf',2592000000,1797739705847,1797739706192,'reported');
INSERT INTO attempts VALUES(1,3,1,'desk:ask','4c95630f7224e608ed5a621e96b01f70',2592000000,1797739706484,1797739707116,'reported');
INSERT INTO attempts VALUES(1,4,1,'desk:ask','4839e22ce901db113746f26abe2e3643',2592000000,1797739707232,1797739707371,'reported');
INSERT INTO attempts VALUES(1,5,1,'desk:ask','02e65c2e0d36d6ab9bb90bcf0f114ab0',2592000000,1797739707606,1797739708375,'reported');
INSERT INTO attempts VALUES(1,6,1,'desk:ask','496d0c25713d7310149f145bd508a9e8',2592000000,1797739708715,1797739709251,'reported');
INSERT INTO attempts VALUES(1,7,1,'desk:ask','60cfc64c7ccf2de10f2c86a4f679974d',2592000000,1797739710210,1797739710595,'reported');
INSERT INTO attempts VALUES(1,8,1,'desk:ask','88c80c2b3b5af83da723609e1d0da0de',100,1797739711090,1797739711278,'lost');
INSERT INTO attempts VALUES(1,9,1,'desk:ask','2a28460f241054414ac561da95f5dff8',2592000000,1797739712634,1797739713118,'released');
INSERT INTO attempts VALUES(1,9,2,'desk:ask','60a3264c41f1a867eadff7cda4db0eb0',2592000000,1797739713787,NULL,NULL);
COMMIT;
PRAGMA application_id = 1262765893;
PRAGMA user_version = 1;
