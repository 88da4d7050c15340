PRAGMA application_id = 1331054156;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE actions (
        id INTEGER PRIMARY KEY, action TEXT NOT NULL, name TEXT, instrument TEXT,
        time INTEGER NOT NULL, until INTEGER, operator TEXT NOT NULL, note TEXT NOT NULL);
INSERT INTO "actions" VALUES(1,'acknowledged','high_waves','north',1709251860000000,NULL,'','');
CREATE TABLE active_alerts (
        name TEXT NOT NULL, instrument TEXT NOT NULL, state TEXT NOT NULL,
        time INTEGER NOT NULL, value REAL, message TEXT NOT NULL, stream TEXT NOT NULL,
        severity TEXT NOT NULL, source TEXT NOT NULL,
        announced INTEGER NOT NULL, acknowledged INTEGER NOT NULL,
        PRIMARY KEY (name, instrument));
INSERT INTO "active_alerts" VALUES('high_waves','north','firing',1709251800000000,4.25,'high_waves at north: significant wave height is 4.25 m, above 3 m, since 2024-03-01 00:00 UTC.','burst','warning','result',1,1);
CREATE TABLE alert_events (
        id INTEGER PRIMARY KEY, name TEXT NOT NULL, instrument TEXT NOT NULL, state TEXT NOT NULL,
        time INTEGER NOT NULL, value REAL, message TEXT NOT NULL, stream TEXT NOT NULL,
        severity TEXT NOT NULL, source TEXT NOT NULL, muted INTEGER NOT NULL, window INTEGER);
INSERT INTO "alert_events" VALUES(1,'high_waves','north','firing',1709251800000000,4.25,'high_waves at north: significant wave height is 4.25 m, above 3 m, since 2024-03-01 00:00 UTC.','burst','warning','result',0,1709251200000000);
CREATE TABLE alert_memory (
        instrument TEXT NOT NULL, start INTEGER NOT NULL, stream TEXT NOT NULL,
        memory TEXT NOT NULL, PRIMARY KEY (instrument, start, stream)) WITHOUT ROWID;
INSERT INTO "alert_memory" VALUES('north',1709251200000000,'burst','{"high_waves":{"began":1709251200.0,"fired":1709251800.0,"metric":"hm0","tracks":{"burst":{"calm":[],"heard":1709251800.0,"past":[],"pause":0.0,"settled":false,"since":1709251200.0}},"worst":4.25}}');
CREATE TABLE curves (id INTEGER PRIMARY KEY, names INTEGER NOT NULL, data BLOB NOT NULL);
INSERT INTO "curves" VALUES(1,7,X'780163601805A32140B510B01F0E0000C3B3307C');
CREATE TABLE outbox (
        id INTEGER PRIMARY KEY AUTOINCREMENT, sink TEXT NOT NULL, kind TEXT NOT NULL, slot TEXT,
        queued REAL NOT NULL, rejection TEXT, document BLOB NOT NULL);
INSERT INTO "outbox" VALUES(1,'webhook','alert',NULL,1.79786970280826497075e+09,NULL,X'78015D8FB16EC3300C447F85D09C048C932E5EFB0BE992A5605CDA2660C9804839288AFE7B45B940814E921E8FBABBAF902872E821CC32CDEF4FDA58C3018224B55C2227F3595AB3CD8ED5C89A7A942C697264B2EF77D85D8F7839E2F986D89FB147BCFB7CA3A5F8CAF5D4BDD46764559AFE390219348F1E54A624A30C940C3C0DCC5C831988B61F201E801E6BE517BFAAA481E1CF1AAA3522BCDD5E4F7BDCCC14BDC1A364B58678E32CF6E9F04939FDB6D0B5E4A1A5CAAC6569D2588C3FAA6EA445D9CBCBDEBD9DDF3F2C8C5EBA');
CREATE TABLE profiles (id INTEGER PRIMARY KEY, names INTEGER NOT NULL, data BLOB NOT NULL);
INSERT INTO "profiles" VALUES(1,6,X'0000C03F00002040');
CREATE TABLE provisional (
        instrument TEXT NOT NULL, stream TEXT NOT NULL, document TEXT NOT NULL,
        PRIMARY KEY (instrument, stream));
INSERT INTO "provisional" VALUES('north','burst','{"start": "2024-03-01T00:10:00Z", "end": "2024-03-01T00:20:00Z", "values": {"speed": 2.0}, "flags": {}, "profile": {}, "curves": {}}');
CREATE TABLE results (
        id INTEGER PRIMARY KEY, stream INTEGER NOT NULL, start INTEGER NOT NULL,
        end INTEGER NOT NULL, revision INTEGER NOT NULL, digest BLOB NOT NULL,
        names INTEGER NOT NULL, words INTEGER NOT NULL,
        numbers BLOB NOT NULL, flags BLOB NOT NULL, reasons BLOB NOT NULL);
INSERT INTO "results" VALUES(1,1,1709251200000000,1709251800000000,1,X'D8936BD127CD61CC4FD50198728F5B87',4,5,X'000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F0000000000001140000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F0000000000000040000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F000000000000F87F',X'0000000000000000000000000909090909090909090909090909000000000100000000000000000000000000000000000000000909000000000000000000000000000000000000010000000000000000000000090004090900000000000000000009000000000000000000000000000000010000',X'010000000100000001000000010000000100000001000000010000000100000001000000010000000100000001000000010000000100000002000000020000000100000003000000010000000100000001000000');
CREATE TABLE state (key TEXT PRIMARY KEY, value TEXT NOT NULL);
INSERT INTO "state" VALUES('settings','{"site": {"name": "site", "hub_height": null, "rotor_diameter": null, "latitude": null, "flood_direction": null, "ebb_direction": null, "cut_in_speed": 0.7, "water_density": 1025.0, "survey": null, "power_curve": null, "speed_limit": null}, "instruments": [], "analysis": {"separation": "auto", "despiking": "auto", "wave_band": [0.09, 0.16], "moving_average": 1.0, "swell_split": 0.1, "min_correlation": null, "max_tilt": 30.0}, "alerts": [], "live": {"rolling_every": 5.0, "rolling_window": 300.0, "close_after": 10.0, "silence": 60.0, "health_every": 5.0}}');
CREATE TABLE streams (
        id INTEGER PRIMARY KEY, instrument TEXT NOT NULL, stream TEXT NOT NULL,
        UNIQUE (instrument, stream));
INSERT INTO "streams" VALUES(1,'north','burst');
CREATE TABLE texts (id INTEGER PRIMARY KEY, text TEXT NOT NULL UNIQUE);
INSERT INTO "texts" VALUES(1,'this window has no current with a direction');
INSERT INTO "texts" VALUES(2,'there is no predicted peak');
INSERT INTO "texts" VALUES(3,'low correlation');
INSERT INTO "texts" VALUES(4,'["battery", "coverage", "declination", "depth", "direction", "dissipation", "dissipation_high", "dissipation_integral", "dissipation_integral_vertical", "dissipation_low", "dissipation_spectral", "dissipation_structure", "forecast_direction_1h", "forecast_error", "forecast_limit_s", "forecast_peak_speed_1h", "forecast_peak_speed_max", "forecast_persistence_error", "forecast_skill", "forecast_slack_s", "forecast_speed_1h", "forecast_speed_1h_high", "forecast_speed_1h_low", "forecast_speed_max", "forecast_ti_1h", "forecast_tke_1h", "friction_velocity", "friction_velocity_lower", "friction_velocity_upper", "heading", "hm0", "hm0_high", "hm0_low", "hm0_pressure", "hm0_surface", "hm0_swell", "hm0_velocity", "hm0_wind_sea", "hmax", "hub_height", "in_water", "inhomogeneity", "integral_length", "integral_time", "kolmogorov_scale", "log_layer_break", "moving", "noise", "peak_deviation", "peak_factor", "peak_factor_measured", "peak_factor_source", "peak_factor_used", "peak_speed", "peak_speed_predicted", "peak_speed_predicted_high", "peak_speed_predicted_low", "pings", "pitch", "power_density", "power_law_exponent", "pressure", "production", "roll", "rotor_speed", "roughness_length", "sample_rate", "separation", "shear", "sigma_ratio_v", "sigma_ratio_w", "speed", "spike_share", "stress_uw", "stress_vw", "te", "temperature", "ti", "ti_3d", "ti_3d_raw", "ti_high", "ti_low", "ti_raw", "tide", "tilt", "tke", "tke_anomaly", "tke_expected", "tke_four_beam", "tke_high", "tke_linear_theory", "tke_low", "tke_moving_average", "tke_stopband", "tke_total", "tke_wave", "tke_wave_linear", "tke_wave_residual", "tm01", "tm02", "tp", "tp_swell", "tp_wind_sea", "upward", "valid_share", "veer", "vertical_velocity", "wave_cutoff", "wave_direction", "wave_direction_swell", "wave_direction_wind_sea", "wave_peak_direction", "wave_share", "wave_source", "wave_spread", "wavelength"]');
INSERT INTO "texts" VALUES(5,'{"wave_source": "pressure"}');
INSERT INTO "texts" VALUES(6,'{"height": 2}');
INSERT INTO "texts" VALUES(7,'{"wave_spectrum": 197}');
CREATE UNIQUE INDEX results_by_stream ON results (stream, start);
CREATE INDEX results_by_time ON results (start);
CREATE INDEX alert_events_by_window ON alert_events (instrument, window);
CREATE INDEX alert_events_by_time ON alert_events (time);
CREATE INDEX outbox_by_sink ON outbox (sink, rejection, id, queued);
CREATE INDEX outbox_by_slot ON outbox (sink, kind, slot) WHERE slot IS NOT NULL;
DELETE FROM "sqlite_sequence";
INSERT INTO "sqlite_sequence" VALUES('outbox',1);
COMMIT;
