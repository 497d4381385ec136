# Polls the simulated warehouse in the compose file. `pickpace demo` takes `sources` from here too.
redis: { url: "redis://redis:6379" }
server: { host: 0.0.0.0, token: "${PICKPACE_TOKEN}" }

sources:
  demo:
    base_url: http://wms:8080
    pacing: { min_interval: 500ms }
    velocity: { tour: cart }
    endpoints:
      picks:
        priority: high
        request: &changes
          path: /picks
          query: { since: "{{since}}", offset: "{{offset}}", limit: "{{size}}" }
        response: { records: results, total: count }
        paging: { type: offset, size: 2000 }
        incremental: { field: last_updated_ts, start: -63d, lookback: 5s, sorted: true }
        fields:
          id: line
          sku_id: item.code
          location_code: bin
          cart: cart
          pick_count: { default: 1 }
          quantity: { from: qty, type: integer }
          last_updated_ts: { from: changed, type: time }
        key: [id]
        schema: pick
        velocity: picks
      stock:
        request: { <<: *changes, path: /lots }
        response: { records: results, total: count }
        paging: { type: offset, size: 2000 }
        incremental: { field: timestamp, start: -63d, lookback: 5s, sorted: true }
        key: [sku_id, lot, timestamp]
        schema: stock
        velocity: stock
      waves:
        request: { path: /waves }
        response: { records: results }
        key: [id]
        schema: { type: object, required: [state] }
