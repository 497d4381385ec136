-- Typed columns over the table of a PostgreSQL sink, for a BI tool. Change the table's and the endpoint's name to yours.
CREATE OR REPLACE VIEW pick_lines AS
SELECT
  source,
  key,
  data->>'sku_id' AS sku_id,
  data->>'location_code' AS location_code,
  (data->>'pick_count')::numeric::bigint AS pick_count,
  (data->>'quantity')::numeric AS quantity,
  coalesce(data->>'picked_at', data->>'last_updated_ts')::timestamptz AS picked_at,
  (data->>'last_updated_ts')::timestamptz AS updated_at,
  published_at
FROM picks
WHERE endpoint = 'picks';
