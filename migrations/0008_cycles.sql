-- Every cycle of an endurance run. `metrics` is a JSON array, whose names are in the run's plan.
CREATE TABLE cycles (
    run_id    INTEGER NOT NULL REFERENCES runs ON DELETE CASCADE,
    cycle     INTEGER NOT NULL,
    elapsed_s REAL NOT NULL,
    metrics   TEXT NOT NULL,
    PRIMARY KEY (run_id, cycle)
) STRICT;
