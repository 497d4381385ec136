# Tryton: done stock moves that pick for a customer, and the stock in each bin, through JSON-RPC
# Tested: run against a real Tryton 6.0 server.
# Unconfirmed: later versions, and warehouses whose storage zone is also their output zone. Those have no picking
# move, so drop the [shipment, "=", null] clause there.
# Each variant is a SKU, and quantities are in the product's default unit. With stock_lot, a move has one lot, so
# serial numbers count as one pick each. Tryton lists stock only by location, which takes one request for each bin.
#
# WMS_URL                 such as https://tryton.example.com:8000, without the database
# WMS_DATABASE            the database's name. With a wrong one, signing in fails.
# WMS_USER, WMS_PASSWORD  a user who may read stock moves. Only the moves of that user's companies are read.

sources:
  dc1:
    base_url: ${WMS_URL}
    timezone: UTC # set the warehouse's zone
    api_timezone: UTC # keep it: the API's times carry no offset
    auth:
      type: login # with basic, the server would hash the password for every request
      request:
        method: POST
        path: /${WMS_DATABASE}/
        body: { id: 1, method: common.db.login, params: ["${WMS_USER}", { password: "${WMS_PASSWORD}" }] }
      token: base64(join(':', ['${WMS_USER}', to_string(result[0]), result[1]]))
    endpoints:
      picks:
        request:
          method: POST
          path: /${WMS_DATABASE}/
          headers: { Authorization: "Session {{token}}" }
          body:
            id: 1
            method: model.stock.move.search_read
            params:
              - - [state, in, [done, cancelled]]
                - [write_date, ">=", "{{since}}"]
                # A shipment moves goods twice: bin to output zone, which is the pick, then on to the customer.
                - - OR
                  - [[shipment, like, "stock.shipment.out,%"], [to_location.type, "=", storage]]
                  - [[shipment, "=", null], [from_location.type, "=", storage], [to_location.type, "=", customer]]
              - "{{offset}}"
              - "{{size}}"
              - [[write_date, ASC], [id, ASC]]
              - [
                  state,
                  product.code,
                  product.name,
                  from_location.code,
                  from_location.name,
                  internal_quantity,
                  effective_date,
                  write_date,
                ]
              - {} # the context
        response: { records: result, error: "error[0]" }
        paging: { type: offset, size: 500 }
        incremental: { field: last_updated_ts, start: -7d, format: yyyy-MM-dd HH:mm:ss, sorted: true }
        deleted: state == 'cancelled'
        fields:
          id: id
          sku_id: '"product.".code || "product.".name'
          location_code: '"from_location.".code || "from_location.".name'
          pick_count: { default: 1 }
          quantity: { from: internal_quantity, type: number }
          # Tryton keeps only the day of a move, and writes to done moves again, as when it recomputes cost prices.
          # So this is write_date while that is on the move's day, and otherwise noon UTC of that day.
          picked_at:
            from: >-
              write_date.[year, month, day] == effective_date.[year, month, day] && write_date
              || merge(effective_date, {hour: `12`})
            type: time
          last_updated_ts: { from: write_date, type: time }
        key: [id]
        schema: pick
        velocity: picks
      bins:
        priority: low
        pacing: { min_interval: 1h }
        request:
          method: POST
          path: /${WMS_DATABASE}/
          headers: { Authorization: "Session {{token}}" }
          body:
            id: 1
            method: model.stock.location.search_read
            params: [[[type, "=", storage]], "{{offset}}", "{{size}}", [[id, ASC]], [code, name], {}]
        response: { records: result, error: "error[0]" }
        paging: { type: offset, size: 500 }
        fields: { id: id, code: code || name }
        key: [id]
        schema: { type: object }
      stock:
        priority: low
        parent: bins
        reconcile: { every: 6h } # asks for every bin again
        request:
          method: POST
          path: /${WMS_DATABASE}/
          headers: { Authorization: "Session {{token}}" }
          body:
            id: 1
            method: model.product.product.search_read
            params:
              - [[quantity, "!=", 0]]
              - 0
              - null
              - [[id, ASC]]
              - [code, name, quantity]
              - { locations: ["{{parent.id}}"], with_childs: false }
        response: { records: result, error: "error[0]" }
        deletes: true
        fields:
          bin: _parent.id
          product: id
          sku_id: code || name
          location_code: _parent.code
          on_hand_qty: { from: quantity, type: number }
        key: [bin, product]
        schema: stock
        velocity: stock
