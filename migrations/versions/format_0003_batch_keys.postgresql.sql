CREATE FUNCTION tagledger_require_batch() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
DECLARE
  named refcursor;
  its_batch integer;
  its_study integer;
  is_there boolean;
BEGIN
  IF TG_LEVEL = 'ROW' THEN
    OPEN named FOR SELECT NEW.batch_id, NEW.study_id;
  ELSE
    OPEN named FOR SELECT batch_id, study_id FROM added GROUP BY batch_id, study_id;
  END IF;
  LOOP
    FETCH named INTO its_batch, its_study;
    EXIT WHEN NOT FOUND;
    -- The lock makes whoever would remove the batch wait for this transaction.
    EXECUTE 'SELECT true FROM ' || quote_ident(TG_TABLE_SCHEMA)
      || '.batch WHERE batch_id = $1 AND study_id = $2 FOR KEY SHARE'
      INTO is_there USING its_batch, its_study;
    IF is_there IS NULL THEN
      RAISE foreign_key_violation USING MESSAGE = concat(
        'A row of ', TG_TABLE_NAME, ' names batch ', its_batch, ' of study ', its_study,
        ', and there is no such batch');
    END IF;
  END LOOP;
  CLOSE named;
  RETURN NULL;
END $$;

CREATE FUNCTION tagledger_keep_batch() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
DECLARE
  records text;
  its_batch integer;
BEGIN
  FOREACH records IN ARRAY TG_ARGV LOOP
    EXECUTE 'SELECT batch_id FROM ' || quote_ident(TG_TABLE_SCHEMA) || '.' || quote_ident(records)
      || ' WHERE $1 IS NULL OR batch_id = $1 AND study_id = $2 LIMIT 1'
      INTO its_batch USING OLD.batch_id, OLD.study_id;
    IF its_batch IS NOT NULL THEN
      RAISE foreign_key_violation USING MESSAGE = concat(
        'Batch ', its_batch, ' still has rows in ', records);
    END IF;
  END LOOP;
  IF TG_LEVEL = 'ROW' AND current_setting('transaction_isolation') NOT IN
    ('read committed', 'read uncommitted')
  THEN
    RAISE foreign_key_violation USING MESSAGE = concat(
      'Batch ', OLD.batch_id, ' may have rows that this transaction cannot see. ',
      'Remove it with the isolation level READ COMMITTED');
  END IF;
  RETURN NULL;
END $$;

REVOKE ALL ON FUNCTION tagledger_require_batch, tagledger_keep_batch FROM PUBLIC
