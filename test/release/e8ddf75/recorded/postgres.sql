SET default_transaction_read_only = off;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
CREATE ROLE hookgate_tenants_f43492bb98cdfaf78a84;
ALTER ROLE hookgate_tenants_f43492bb98cdfaf78a84 WITH NOSUPERUSER INHERIT NOCREATEROLE NOCREATEDB NOLOGIN NOREPLICATION NOBYPASSRLS;
COMMENT ON ROLE hookgate_tenants_f43492bb98cdfaf78a84 IS 'hookgate/v2 the tenants';
CREATE ROLE t_acme_975932c82989;
ALTER ROLE t_acme_975932c82989 WITH NOSUPERUSER INHERIT NOCREATEROLE NOCREATEDB LOGIN NOREPLICATION NOBYPASSRLS;
COMMENT ON ROLE t_acme_975932c82989 IS 'hookgate/v2 Tenant/default/acme';
CREATE ROLE t_acme_975932c82989_owner;
ALTER ROLE t_acme_975932c82989_owner WITH NOSUPERUSER INHERIT NOCREATEROLE NOCREATEDB NOLOGIN NOREPLICATION NOBYPASSRLS;
COMMENT ON ROLE t_acme_975932c82989_owner IS 'hookgate/v2 Tenant/default/acme';
ALTER ROLE t_acme_975932c82989 SET search_path TO 't_acme_975932c82989', 'pg_temp';
GRANT hookgate_tenants_f43492bb98cdfaf78a84 TO admin WITH ADMIN OPTION, INHERIT FALSE, SET FALSE GRANTED BY postgres;
GRANT hookgate_tenants_f43492bb98cdfaf78a84 TO t_acme_975932c82989 WITH INHERIT TRUE GRANTED BY admin;
GRANT hookgate_tenants_f43492bb98cdfaf78a84 TO t_acme_975932c82989_owner WITH INHERIT TRUE GRANTED BY admin;
GRANT t_acme_975932c82989 TO admin WITH ADMIN OPTION, INHERIT FALSE, SET FALSE GRANTED BY postgres;
GRANT t_acme_975932c82989 TO admin WITH INHERIT TRUE GRANTED BY admin;
GRANT t_acme_975932c82989_owner TO admin WITH ADMIN OPTION, INHERIT FALSE, SET FALSE GRANTED BY postgres;
GRANT t_acme_975932c82989_owner TO admin WITH INHERIT TRUE GRANTED BY admin;
SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET transaction_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;
ALTER DATABASE app OWNER TO admin;
SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET transaction_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;
CREATE SCHEMA hookgate_records;
ALTER SCHEMA hookgate_records OWNER TO admin;
COMMENT ON SCHEMA hookgate_records IS 'hookgate/v2';
CREATE SCHEMA t_acme_975932c82989;
ALTER SCHEMA t_acme_975932c82989 OWNER TO t_acme_975932c82989_owner;
SET default_tablespace = '';
SET default_table_access_method = heap;
CREATE TABLE hookgate_records.scripts (
    owner name DEFAULT SESSION_USER NOT NULL,
    kind text NOT NULL,
    name text NOT NULL,
    sha256 text NOT NULL,
    applied_at timestamp with time zone DEFAULT now() NOT NULL
);
ALTER TABLE hookgate_records.scripts OWNER TO admin;
CREATE TABLE hookgate_records.turn (
);
ALTER TABLE hookgate_records.turn OWNER TO admin;
CREATE TABLE t_acme_975932c82989.notes (
    id integer NOT NULL,
    text text NOT NULL
);
ALTER TABLE t_acme_975932c82989.notes OWNER TO t_acme_975932c82989_owner;
ALTER TABLE t_acme_975932c82989.notes ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME t_acme_975932c82989.notes_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);
INSERT INTO hookgate_records.scripts VALUES ('t_acme_975932c82989_owner', 'migrations', '001-notes.sql', '72da6ee1774a9e5902ba035b3d5c44611018d9e363dfe8f6a6d0d11115f37b22', '2026-12-25 10:20:11.097055+00');
INSERT INTO hookgate_records.scripts VALUES ('t_acme_975932c82989_owner', 'seeds', 'notes.sql', 'ebb274fa9559ed4a16fc82b9530c246663eb9cd94a2fe3d4a23090040340f791', '2026-12-25 10:20:11.108259+00');
INSERT INTO t_acme_975932c82989.notes OVERRIDING SYSTEM VALUE VALUES (1, 'from the seed');
INSERT INTO t_acme_975932c82989.notes OVERRIDING SYSTEM VALUE VALUES (2, 'from the release');
SELECT pg_catalog.setval('t_acme_975932c82989.notes_id_seq', 2, true);
ALTER TABLE ONLY hookgate_records.scripts
    ADD CONSTRAINT scripts_pkey PRIMARY KEY (owner, kind, name);
ALTER TABLE ONLY t_acme_975932c82989.notes
    ADD CONSTRAINT notes_pkey PRIMARY KEY (id);
CREATE POLICY own ON hookgate_records.scripts USING (((owner = SESSION_USER) AND ("right"((owner)::text, 6) = '_owner'::text)));
ALTER TABLE hookgate_records.scripts ENABLE ROW LEVEL SECURITY;
GRANT CONNECT ON DATABASE app TO hookgate_tenants_f43492bb98cdfaf78a84;
GRANT USAGE ON SCHEMA hookgate_records TO hookgate_tenants_f43492bb98cdfaf78a84;
GRANT USAGE ON SCHEMA t_acme_975932c82989 TO t_acme_975932c82989;
GRANT SELECT,INSERT ON TABLE hookgate_records.scripts TO hookgate_tenants_f43492bb98cdfaf78a84;
GRANT SELECT,INSERT,DELETE,TRUNCATE,UPDATE ON TABLE t_acme_975932c82989.notes TO t_acme_975932c82989;
GRANT ALL ON SEQUENCE t_acme_975932c82989.notes_id_seq TO t_acme_975932c82989;
ALTER DEFAULT PRIVILEGES FOR ROLE t_acme_975932c82989_owner IN SCHEMA t_acme_975932c82989 GRANT ALL ON SEQUENCES TO t_acme_975932c82989;
ALTER DEFAULT PRIVILEGES FOR ROLE t_acme_975932c82989_owner IN SCHEMA t_acme_975932c82989 GRANT SELECT,INSERT,DELETE,TRUNCATE,UPDATE ON TABLES TO t_acme_975932c82989;
